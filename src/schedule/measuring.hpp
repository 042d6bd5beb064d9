// Implements the part of a schedule that compares a model with measurements.
#pragma once

#include "schedule/acts.hpp"
#include "schedule/run_clock.hpp"

namespace stiffsweep {

/// At each time that has measurements, a jump adds their squared misfits to a variable.
///
/// Several measurements m_i of a column x at one time are merged, so they need no more slots than one. With
/// the weights w_i = 1 / sigma_i^2, the sum of w_i (x - m_i)^2 equals W (x - mean)^2 + rest. Here W is the
/// sum of the weights, the mean is weighted, and the rest does not depend on x.
class Measuring {
 public:
  /// Adds the variable for the sum, the scheduled slots and the jump to the model, and adds chi2 as its last
  /// output. The measured columns are those of --data, or the one that --observe names.
  void attach(Definition& model, const Options& options);

  /// Prepares for a system that has these acts.
  void begin(std::span<const Act> acts);
  void take(const Act& act);
  /// Stores into `row` the slots' values that result from the acts since the last call.
  void close_stop(SlotRow& row);

 private:
  struct Column {
    ScheduledSlot weight_slot, mean_slot;
    double weight = 0, mean = 0;
  };

  std::vector<Column> columns_;
  ScheduledSlot is_due_slot_, more_follow_slot_, rest_slot_;
  bool is_due_ = false;
  std::size_t to_come_ = 0;
  double rest_ = 0;
};

/// Adds an act for each measurement. Throws an InputError if one lies outside the interval.
void add_measurements(const Data& data, const RunClock& clock, std::vector<Act>& acts);

}  // namespace stiffsweep
