// The part of a schedule that makes a parameter follow a series.
#pragma once

#include "schedule/acts.hpp"
#include "schedule/run_clock.hpp"

namespace stiffsweep {

/// Returns the value of a series, from the right where it jumps.
double value_at(const Series& series, double t);

/// A series is value + slope * (t - origin), and each stop sets those three. A held one has only the value.
class Follower {
 public:
  /// Adds the slots to the model.
  Follower(Definition& model, const Series& series);

  void add_acts(const RunClock& clock, std::vector<Act>& acts) const;
  /// Stores the slots' values at the stop of this time.
  void close_stop(double stop, const RunClock& clock, SlotRow& row) const;

  NodeId formula, slope = Graph::zero;

 private:
  const Series& series_;
  std::size_t first_slot_;
};

}  // namespace stiffsweep
