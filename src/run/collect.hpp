// Collects a whole sweep in memory.
#pragma once

#include "job/job.hpp"
#include "stiffsweep/run.hpp"

namespace stiffsweep {

/// It is solve(), which stores all columns, and has no further writers.
Results collect(const Model& model, const Sweep& sweep, const Options& options, const Control& control,
                Stored stored, const std::function<void(Writers&)>& add_writers = {});

}  // namespace stiffsweep
