// Sets up the writers to which the command `run` sends its results.
#pragma once

#include "cli/arguments.hpp"
#include "cluster/cluster.hpp"

namespace stiffsweep::cli {

/// Throws an InputError if the options for the outputs conflict with each other, or with sharing the sweep.
void check_outputs(const Arguments& arguments, bool in_cluster);

struct Outputs {
  Writers writers;
  /// With --ensemble, this points to one of the writers. Otherwise it is null.
  Ensemble* ensemble = nullptr;
};

/// Makes the writers that the arguments ask for. `cluster` is null unless the process is one of several MPI
/// ranks.
Outputs open_outputs(const Arguments& arguments, Cluster* cluster);

}  // namespace stiffsweep::cli
