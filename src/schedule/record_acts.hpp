// Implements the part of a schedule that handles the covariates, resets and observations of a table of
// records. The doses of the records are handled elsewhere.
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
  /// If the table has resets, inserts their jumps at `position` among the model's jumps. `formulas` must come
  /// from attach_covariates(). `is_given` says for each state whether the user gives its initial value.
  void attach_resets(Definition& model, std::size_t position, const std::map<NodeId, NodeId>& formulas,
                     const std::vector<bool>& is_given);

  /// Prepares for a subject, and stores the first values of its covariates into `row`.
  void begin(std::size_t subject, SlotRow& row);
  /// Adds the acts of one record of that subject. The record's dose, if it has one, is left to Dosing or
  /// TimedDoses.
  void add_acts(std::size_t row, const RunClock& clock, std::vector<Act>& acts);
  void take(const Act& act, SlotRow& row);
  void close_stop(SlotRow& row);

 private:
  bool is_measured(std::size_t row) const;
  void require_one_kind(std::size_t column) const;

  const RecordTable& table_;
  /// observes_records_ is false if --save-at gives the rows of the results.
  bool measures_, observes_records_;
  std::vector<Covariate> covariates_;
  std::vector<ScheduledSlot> slots_;  // Each covariate has one slot.
  std::vector<double> held_;          // These are the covariates' values after the records so far.
  ScheduledSlot reset_slot_;
  bool is_reset_due_ = false;
};

}  // namespace stiffsweep
