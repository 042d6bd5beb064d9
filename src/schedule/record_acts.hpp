// The part of a schedule that a table of records adds beside its doses: covariates, resets and observations.
#pragma once

#include "schedule/acts.hpp"
#include "schedule/run_clock.hpp"
#include "schedule/subjects.hpp"

namespace stiffsweep {

class RecordActs {
 public:
  /// Throws an InputError if the measurements of --observe are not of one kind.
  RecordActs(const Options& options, std::vector<Covariate> covariates);

  /// Adds a slot for each covariate, and notes in `formulas` that it takes the place of its parameter.
  void attach_covariates(Definition& model, std::map<NodeId, NodeId>& formulas);
  /// Adds the jumps of resets at this position among the model's, if the table has any. `formulas` are those
  /// of the function above. `is_given` says for each state whether the user gives its initial value.
  void attach_resets(Definition& model, std::size_t position, const std::map<NodeId, NodeId>& formulas,
                     const std::vector<bool>& is_given);

  /// Makes it ready for this subject, whose covariates it stores into `row`.
  void begin(std::size_t subject, SlotRow& row);
  /// Adds the acts of one of its records. Its dose, if it has one, is left to Dosing and TimedDoses.
  void add_acts(std::size_t row, const RunClock& clock, std::vector<Act>& acts);
  void take(const Act& act, SlotRow& row);
  void close_stop(SlotRow& row);

 private:
  bool is_measured(std::size_t row) const;
  void require_one_kind(std::size_t column) const;

  const RecordTable& table_;
  bool measures_, observes_records_;  // The second is false if --save-at gives the rows.
  std::vector<Covariate> covariates_;
  std::vector<ScheduledSlot> slots_;  // Each covariate has one.
  std::vector<double> held_;          // These are their values after the records so far.
  ScheduledSlot reset_slot_;
  bool is_reset_due_ = false;
};

}  // namespace stiffsweep
