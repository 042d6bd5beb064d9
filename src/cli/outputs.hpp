// The files that `run` writes its results to.
#pragma once

#include "cli/arguments.hpp"
#include "cluster/cluster.hpp"

namespace stiffsweep::cli {

/// Throws an InputError for options that the outputs, or sharing the sweep, rule out.
void check_outputs(const Arguments& arguments, bool in_cluster);

/// `cluster` may be null.
Writers open_outputs(const Arguments& arguments, Cluster* cluster);

/// Whether the run adds to a store that a back end other than the reference began.
bool joins_compiled_store(const Arguments& arguments);

}  // namespace stiffsweep::cli
