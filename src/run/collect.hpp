// Solves a sweep, and collects all of its results in memory.
#pragma once

#include "job/job.hpp"
#include "stiffsweep/run.hpp"

namespace stiffsweep {

/// Works like solve(), with two further choices. `stored` says whether all columns are kept or only the
/// selected ones, and `add_writers` may add writers that also get each chunk. solve() keeps all columns and
/// adds none.
Results collect(const Model& model, const Sweep& sweep, const Options& options, const Control& control,
                Stored stored, const std::function<void(Writers&)>& add_writers = {});

}  // namespace stiffsweep
