// Collects a whole sweep in memory.
#pragma once

#include "job/job.hpp"
#include "stiffsweep/run.hpp"

namespace stiffsweep {

/// solve(), which stores all columns.
Results collect(const Model& model, const Sweep& sweep, const Options& options, const Control& control,
                Stored stored);

}  // namespace stiffsweep
