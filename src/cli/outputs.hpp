// The files that `run` writes its results to.
#pragma once

#include "cli/arguments.hpp"
#include "cluster/cluster.hpp"

namespace stiffsweep::cli {

/// Throws an InputError for options that the outputs, or sharing the sweep, rule out.
void check_outputs(const Arguments& arguments, bool in_cluster);

struct Outputs {
  Writers writers;
  Ensemble* ensemble = nullptr;  ///< It is one of the writers, with --ensemble.
};

/// `cluster` may be null.
Outputs open_outputs(const Arguments& arguments, Cluster* cluster);

}  // namespace stiffsweep::cli
