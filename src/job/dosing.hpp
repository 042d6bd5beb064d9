// The doses' part of a schedule.
#pragma once

#include "job/run_clock.hpp"
#include "model/definition.hpp"

namespace stiffsweep {

/// A *route* is a state, with the parameter that multiplies its amounts. Each has two scheduled slots: the
/// bolus that is due, and the rate of its infusions. One more says whether any bolus is due.
class Dosing {
 public:
  /// Adds the slots, the infusions' terms and a jump to the model.
  Dosing(Definition& model, const Doses& doses, const RunClock& clock);

  /// Returns the formula of the rate at which infusions change what this node stands for.
  NodeId infusions_into(NodeId state) const {
    return infusions_.contains(state) ? infusions_.at(state) : Graph::zero;
  }

  void add_stops(std::vector<double>& stops) const;
  /// Appends the slots' values at a stop that takes in all times up to `until`. The stops must come in order.
  void append_cells(double until, std::vector<double>& row);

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

  std::map<NodeId, NodeId> infusions_;
  std::vector<Route> routes_;
  std::vector<Change> changes_;  // by time
  std::size_t next_change_ = 0;
};

}  // namespace stiffsweep
