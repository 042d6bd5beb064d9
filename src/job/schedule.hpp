// Turns series, doses and data into scheduled slots, and a table of the times at which those change.
#pragma once

#include "model/definition.hpp"
#include "stiffsweep/options.hpp"

namespace stiffsweep {

struct Schedule {
  std::size_t variables = 0;  ///< Each row has a time, and then a value for this many scheduled slots.
  std::vector<double> rows;   ///< as kernel::Settings::schedule; empty without variables

  /// After the start.
  std::size_t stops() const { return rows.empty() ? 0 : rows.size() / (1 + variables) - 2; }
};

/// A parameter, or a variable, and the series that it follows.
using Followed = std::pair<NodeId, Series>;

/// The formulas that it adds depend on what is followed, dosed and measured, and on no time or value in the
/// tables. With data, chi2 becomes the model's last output.
Schedule attach_schedule(Definition& model, const std::vector<Followed>& series, const Options& options);

/// From the right, where it jumps.
double value_at(const Series& series, double t);

}  // namespace stiffsweep
