// Turns series, doses, data and records into scheduled slots, and a table of the times at which those change.
#pragma once

#include "kernels/control/settings.hpp"
#include "model/definition.hpp"
#include "schedule/subjects.hpp"

namespace stiffsweep {

struct Schedule {
  std::vector<double> changes;  ///< See kernel::Settings::schedule. It is empty without tables.
  std::size_t stops = 0;        ///< No system has more stops and timed doses than this after its start.
  int first_change = 0;         ///< See kernel::Settings. Subjects have their own.
  bool has_timed_doses = false;
  /// These are the times of the stops, the observations and the end on the clock, for one subject after the
  /// other. They are kept only on request.
  std::vector<double> times;

  // These three are empty without records. See kernel::SubjectTables.
  std::vector<kernel::Subject> subjects;
  std::vector<kernel::Number> row_times;  ///< If the rows are records, it takes the place of Job::save_at.
  std::vector<int> stop_after_row;

  bool empty() const { return changes.empty(); }
};

/// A parameter, or a variable, and the series that it follows.
using Followed = std::pair<NodeId, Series>;

/// What a schedule needs to know beside the options.
struct ScheduledInputs {
  std::vector<Followed> series;  ///< They are those of the model, and of the options.
  std::vector<Covariate> covariates;
  std::vector<bool> has_given_start;  ///< It has an entry for each of the model's own differential states.
  bool keeps_times = false;
};

/// The formulas that it adds depend on what is followed, dosed and measured, and on no time or value in the
/// tables. With measurements, chi2 becomes the model's last output.
Schedule attach_schedule(Definition& model, const ScheduledInputs& inputs, const Options& options);

}  // namespace stiffsweep
