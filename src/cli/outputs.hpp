// The files that `run` writes its results to.
#pragma once

#include "cli/arguments.hpp"
#include "cluster/cluster.hpp"

namespace stiffsweep::cli {

/// Throws an InputError for options that the outputs, or sharing the sweep, rule out.
void check_outputs(const Arguments& arguments, bool in_cluster);

/// `cluster` may be null.
Writers open_outputs(const Arguments& arguments, Cluster* cluster);

}  // namespace stiffsweep::cli
