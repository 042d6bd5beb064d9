// What verify and compare share: the yardstick, and the scale of each column.
#pragma once

#include "stiffsweep/results.hpp"

namespace stiffsweep {

/// The same problem and columns, for Rodas5P on the reference back end, with both tolerances scaled to
/// `rtol`.
Options reference_options(const Options& options, double rtol);

/// The atol of each state and output, for results that store them all.
class ColumnTolerances {
 public:
  explicit ColumnTolerances(const Layout& layout);
  double operator[](std::size_t column) const {
    return column < of_states_.size() ? of_states_[column] : of_others_;
  }

 private:
  std::vector<double> of_states_;
  double of_others_;
};

}  // namespace stiffsweep
