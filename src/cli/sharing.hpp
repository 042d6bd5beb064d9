// Works out which share of a sweep this process solves, as a shard or as an MPI rank.
#pragma once

#include "cli/arguments.hpp"
#include "cli/slurm.hpp"
#include "cluster/cluster.hpp"

namespace stiffsweep::cli {

class Sharing {
 public:
  /// Reads --shard, or without it, joins the MPI job if a launcher has started several ranks. Warns if srun
  /// has started several tasks that would each solve the whole sweep.
  explicit Sharing(const Arguments& arguments);

  /// Returns the MPI job, or null if there is none.
  Cluster* cluster() const { return cluster_.get(); }
  /// Returns whether this process prints the report. Among MPI ranks, only rank 0 does.
  bool speaks() const { return !cluster_ || cluster_->place().rank == 0; }
  std::uint64_t shards() const { return shards_; }

  /// Sets the options so that the process uses one GPU of its node, and its share of the node's cores.
  void bind(Options& options) const;
  /// Sets up `control` so that the run solves the chunks that belong to this process.
  void direct(Control& control) const;

 private:
  void read_shard(const std::string& text);

  std::uint64_t shard_ = 0, shards_ = 1;
  /// The process's share as an element of a job array, if it cannot tell whether it is that or a task of
  /// srun. It then solves both shares, so that no chunk is left out.
  std::optional<SlurmTask> further_share_;
  // The number of this process on its node, if a launcher may have put several processes there.
  std::optional<std::uint64_t> place_on_node_;
  std::unique_ptr<Cluster> cluster_;
};

}  // namespace stiffsweep::cli
