// This process's share of a sweep, as a shard or as an MPI rank.
#pragma once

#include "cli/arguments.hpp"
#include "cli/slurm.hpp"
#include "cluster/cluster.hpp"

namespace stiffsweep::cli {

class Sharing {
 public:
  /// Joins the MPI job, if a launcher started several ranks and there is no --shard. Warns if srun started
  /// several tasks that would each solve the whole sweep.
  explicit Sharing(const Arguments& arguments);

  /// Null without MPI.
  Cluster* cluster() const { return cluster_.get(); }
  /// This process prints the summary.
  bool speaks() const { return !cluster_ || cluster_->place().rank == 0; }
  std::uint64_t shards() const { return shards_; }

  /// Gives the process one GPU of its node, and its share of the cores.
  void bind(Options& options) const;
  /// Says which chunks are this process's.
  void direct(Control& control) const;

 private:
  void read_shard(const std::string& text);

  std::uint64_t shard_ = 0, shards_ = 1;
  /// A process that cannot tell whether it is a task of srun or an element of a job array solves both shares,
  /// so that no chunk is left out.
  std::optional<SlurmTask> further_share_;
  std::optional<std::uint64_t> place_on_node_;  // where a launcher may have put several processes there
  std::unique_ptr<Cluster> cluster_;
};

}  // namespace stiffsweep::cli
