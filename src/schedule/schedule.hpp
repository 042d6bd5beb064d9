// Turns input series, doses, measurements and records into a schedule.
//
// The rows of these tables must not become code. So the model gets a few *scheduled slots*, such as the rate
// of an infusion, and jumps that read them. The *schedule* is run-time data that lists the *stops*: the times
// at which a step must end, each with new values for some of those slots.
#pragma once

#include "kernels/control/settings.hpp"
#include "model/definition.hpp"
#include "schedule/subjects.hpp"

namespace stiffsweep {

struct Schedule {
  /// kernel::Settings::schedule gives the layout. The list is empty in a run without tables.
  std::vector<double> changes;
  std::size_t stops = 0;  ///< No system has more stops and timed doses than this after its start.
  int first_change = 0;   ///< See kernel::Settings::first_change. Each subject has its own instead.
  bool has_timed_doses = false;
  /// These are the clock times of the stops, the observations and the end, for one subject after the other.
  /// They are kept only if ScheduledInputs::keeps_times is set.
  std::vector<double> times;

  // The next three lists are empty without records. See kernel::SubjectTables.
  std::vector<kernel::Subject> subjects;
  /// If the rows of the results are observation records, these times take the place of Job::save_at.
  std::vector<kernel::Number> row_times;
  std::vector<int> stop_after_row;

  bool empty() const { return changes.empty(); }
};

/// This pairs a parameter, or a placeholder from Definition::add_series(), with the series that it follows.
using Followed = std::pair<NodeId, Series>;

/// This holds what a schedule needs to know besides the options.
struct ScheduledInputs {
  std::vector<Followed> series;  ///< These are the model's own series, and those that the options add.
  std::vector<Covariate> covariates;
  /// This says for each of the model's own differential states whether the user gives its initial value.
  std::vector<bool> has_given_start;
  bool keeps_times = false;
};

/// Adds the scheduled slots and their jumps to the model, and returns the schedule. The added formulas depend
/// on what is followed, dosed and measured, but on no time or value in the tables. If there are measurements,
/// chi2 becomes the model's last output.
Schedule attach_schedule(Definition& model, const ScheduledInputs& inputs, const Options& options);

}  // namespace stiffsweep
