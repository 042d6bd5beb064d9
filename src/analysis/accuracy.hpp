// Chooses the options of the accurate solve against which verify and compare measure errors.
#pragma once

#include "stiffsweep/results.hpp"

namespace stiffsweep {

/// Returns options that solve the same problem, with the same columns, by Rodas5P on the reference back end.
/// The relative tolerance is tightened to `rtol`, though not below 1e-13, and each atol shrinks by the same
/// factor.
Options reference_options(const Options& options, double rtol);

}  // namespace stiffsweep
