// Implements the part of a schedule that makes a parameter follow an input series.
#pragma once

#include "schedule/acts.hpp"
#include "schedule/run_clock.hpp"

namespace stiffsweep {

/// Returns the value of a series at t. Where the series jumps, that is the value after the jump.
double value_at(const Series& series, double t);

/// A follower writes a series as value + slope * (t - origin), where each stop sets those three slots. A
/// series whose values are held between the knots needs only the first slot.
class Follower {
 public:
  /// Adds the slots to the model.
  Follower(Definition& model, const Series& series);

  void add_acts(const RunClock& clock, std::vector<Act>& acts) const;
  /// Stores into `row` the slots' values from the stop at the clock time `stop` on.
  void close_stop(double stop, const RunClock& clock, SlotRow& row) const;

  NodeId formula, slope = Graph::zero;

 private:
  const Series& series_;
  std::size_t first_slot_;
};

}  // namespace stiffsweep
