// What verify and compare share: the yardstick, and the scale of each column.
#pragma once

#include "stiffsweep/results.hpp"

namespace stiffsweep {

/// The same problem and columns, for Rodas5P on the reference back end, with both tolerances scaled to
/// `rtol`.
Options reference_options(const Options& options, double rtol);

/// Of a state or output.
double absolute_tolerance(const Layout& layout, std::size_t column);

}  // namespace stiffsweep
