// Turns series, doses and data into scheduled slots, and a table of the times at which those change.
#pragma once

#include "model/definition.hpp"
#include "stiffsweep/options.hpp"

namespace stiffsweep {

struct Schedule {
  std::vector<double>
      times;  ///< They are on the clock, and the first is the start. It is empty without tables.
  std::vector<double> changes;  ///< See kernel::Settings::schedule.

  /// Returns the number of stops after the start.
  std::size_t stops() const { return times.empty() ? 0 : times.size() - 1; }
};

/// A parameter, or a variable, and the series that it follows.
using Followed = std::pair<NodeId, Series>;

/// The formulas that it adds depend on what is followed, dosed and measured, and on no time or value in the
/// tables. With data, chi2 becomes the model's last output.
Schedule attach_schedule(Definition& model, const std::vector<Followed>& series, const Options& options);

/// From the right, where it jumps.
double value_at(const Series& series, double t);

}  // namespace stiffsweep
