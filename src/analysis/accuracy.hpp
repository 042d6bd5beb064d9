// The yardstick that verify and compare share.
#pragma once

#include "stiffsweep/results.hpp"

namespace stiffsweep {

/// The same problem and columns, for Rodas5P on the reference back end, with both tolerances scaled to
/// `rtol`.
Options reference_options(const Options& options, double rtol);

}  // namespace stiffsweep
