// The doses' part of a schedule.
#pragma once

#include "model/definition.hpp"
#include "stiffsweep/options.hpp"

namespace stiffsweep {

/// Times as the kernels have them: on the clock, and in their precision.
struct RunClock {
  bool in_floats;
  double direction, start, end;

  explicit RunClock(const Options& options)
      : in_floats(options.precision == Precision::f32),
        direction(*options.t_end < *options.t_start ? -1 : 1),
        start(at(*options.t_start)),
        end(at(*options.t_end)) {}

  double at(double t) const { return direction * (in_floats ? static_cast<float>(t) : t); }
};

/// A *route* is a state, with the parameter that multiplies its amounts. Each has two variables: the bolus
/// that is due, and the rate of its infusions. One more says whether any bolus is due.
class Dosing {
 public:
  /// Adds the variables, the infusions' terms and a jump to the model.
  Dosing(Definition& model, const Doses& doses, const RunClock& clock);

  void add_stops(std::vector<double>& stops) const;
  /// The variables' values. The stops must come in order.
  void append_cells(double stop, std::vector<double>& row);

 private:
  struct Route {
    double bolus = 0;
    long double rate = 0;
    int infusions = 0;  ///< under way
  };
  struct Change {
    double time;
    double amount;  ///< of a bolus; else a rate
    int route;
    int infusions;  ///< 0 for a bolus, 1 where one starts, and -1 where it ends
  };

  void add_changes(const Dose& dose, int route, const RunClock& clock);

  std::vector<Route> routes_;
  std::vector<Change> changes_;  // by time
  std::size_t next_change_ = 0;
};

}  // namespace stiffsweep
