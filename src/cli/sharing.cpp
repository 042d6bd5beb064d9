// Works out which share of a sweep this process solves, as a shard or as an MPI rank.
#include "cli/sharing.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numeric>

#include "cli/console.hpp"
#include "cli/slurm.hpp"
#include "support/allowance.hpp"
#include "support/process.hpp"
#include "support/shared_library.hpp"
#include "support/text.hpp"

namespace stiffsweep::cli {
namespace {

/// Joins the MPI job and returns it. Returns null unless a launcher has started several ranks.
std::unique_ptr<Cluster> join_cluster() {
  std::string launched = environment("OMPI_COMM_WORLD_SIZE");
  // srun sets the PMI variables too, so they mean nothing if they were inherited from an earlier step (see
  // slurm.hpp). MPICH's launcher sets them anew, and can be recognized by MPI_LOCALNRANKS.
  const bool by_mpich = !environment("MPI_LOCALNRANKS").empty();
  if (launched.empty() && (by_mpich || origin_of_step() != StepOrigin::inherited))
    launched = environment(environment("PMIX_RANK").empty() ? "PMI_SIZE" : "SLURM_STEP_NUM_TASKS");
  const double ranks = parse_number(launched).value_or(1);
  if (ranks <= 1) return nullptr;

  // A build that found both Open MPI and MPICH has a second module for MPICH.
  const bool mpich = by_mpich && SharedLibrary::has_module("mpich");
  std::unique_ptr<Cluster> cluster;
  SharedLibrary::module(mpich ? "mpich" : "mpi")
      .function<decltype(stiffsweep_join_cluster)>("stiffsweep_join_cluster")(cluster);
  if (cluster->place().ranks != ranks) {
    throw BackendError(
        fmt::format("the launcher started {} ranks, but MPI sees {}; use the launcher of the MPI that "
                    "stiffsweep was built with, or --shard",
                    ranks, cluster->place().ranks));
  }
  return cluster;
}

/// Returns the share that the job array gives to this process, for the case that the variables of its step
/// were inherited. An array with gaps gives no shares, and then only solving the whole sweep is safe.
std::optional<SlurmTask> share_if_inherited() try { return task_of_array(); } catch (const InputError&) {
  return SlurmTask{0, 1};
}

}  // namespace

Sharing::Sharing(const Arguments& arguments) {
  if (arguments.has("shard")) {
    read_shard(arguments.text("shard"));
    return;
  }
  cluster_ = join_cluster();
  if (cluster_) {
    place_on_node_ = cluster_->place().rank_on_node;
  } else if (const auto task = task_of_step(); task && task->count > 1) {
    print_error(
        fmt::format("warning: srun started {} tasks, and each solves the whole sweep; --shard auto shares it "
                    "among them\n",
                    task->count));
  }
}

void Sharing::read_shard(const std::string& text) {
  if (lower_case(text) == "auto") {
    // If each element of a job array calls srun for a single task, the shards are the elements of the array.
    std::optional<SlurmTask> task = task_of_step();
    if (task && task->count > 1) {
      place_on_node_ = task->index_on_node;
      if (origin_of_step() == StepOrigin::unknown) further_share_ = share_if_inherited();
    } else if (const auto element = task_of_array()) {
      task = element;
    }
    if (!task)
      throw InputError("--shard auto needs srun or a Slurm job array; elsewhere write I/N, as in 0/4");
    shard_ = task->index;
    shards_ = task->count;
  } else {
    const std::vector<std::string> parts = split(text, '/');
    if (parts.size() != 2) throw InputError("--shard " + quote(text) + ": write I/N, as in 0/4, or auto");
    shard_ = require_count(parts[0], "--shard");
    shards_ = require_count(parts[1], "--shard");
  }
  if (shard_ >= shards_ || shards_ > 1'000'000'000)
    throw InputError("--shard I/N counts from 0, so I must be below N, which is at most 1e9");
}

void Sharing::bind(Options& options) const {
  if (cluster_ && !options.threads) {
    const Cluster::Place place = cluster_->place();
    const double of_quota = std::ceil(read_quota().cores.value_or(HUGE_VAL) / place.ranks_on_node);
    const std::size_t of_cores = std::max<std::size_t>(1, available_cores() / place.ranks_on_cores);
    options.threads = static_cast<std::size_t>(std::min(of_quota, static_cast<double>(of_cores)));
  }
  if (!place_on_node_ || options.backend == Backend::cpu || options.backend == Backend::reference ||
      options.simd != Simd::automatic)
    return;
  std::vector<int> devices = options.devices;
  if (devices.empty() || devices[0] == Options::all_devices) {
    devices.resize(gpu_names().size());
    std::iota(devices.begin(), devices.end(), 0);
  }
  // A single GPU is not named, because --backend auto can fall back on the CPU only if no device is named.
  if (devices.size() > 1) options.devices = {devices[*place_on_node_ % devices.size()]};
}

void Sharing::direct(Control& control) const {
  control.sharers = cluster_ ? cluster_->place().ranks : shards_;
  control.next_chunk = [this, from = std::uint64_t{0}]() mutable {
    if (cluster_) return cluster_->next_chunk();
    const auto next_of = [&](std::uint64_t shard, std::uint64_t shards) {
      return from + (shard + shards - from % shards) % shards;
    };
    std::uint64_t chunk = next_of(shard_, shards_);
    if (further_share_) chunk = std::min(chunk, next_of(further_share_->index, further_share_->count));
    from = chunk + 1;
    return chunk;
  };
}

}  // namespace stiffsweep::cli
