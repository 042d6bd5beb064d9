// The part of a schedule that compares a model with data.
#pragma once

#include "schedule/acts.hpp"
#include "schedule/run_clock.hpp"

namespace stiffsweep {

/// At each time of the data, a jump adds the squared misfits to a variable. The rows of one time are merged,
/// since the sum of w_i (x - m_i)^2 is W (x - mean)^2 and a rest that does not depend on x.
class Measuring {
 public:
  /// Adds that variable, the scheduled slots and the jump; and chi2, as the model's last output. The measured
  /// columns are those of --data, or the one of --observe.
  void attach(Definition& model, const Options& options);

  /// Makes it ready for the measurements among these acts.
  void begin(std::span<const Act> acts);
  void take(const Act& act);
  /// Stores the slots' values for the acts since the last call.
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
