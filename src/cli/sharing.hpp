// This process's share of a sweep, as a shard or as an MPI rank.
#pragma once

#include "cli/arguments.hpp"
#include "cluster/cluster.hpp"

namespace stiffsweep::cli {

struct Shard {
  std::uint64_t index = 0, count = 1;

  explicit Shard(const Arguments& arguments);
};

/// Null unless a launcher started several ranks.
std::unique_ptr<Cluster> join_cluster();

/// Gives the rank one GPU of its node, and its share of the cores.
void bind_rank(const Cluster::Place& place, Options& options);

}  // namespace stiffsweep::cli
