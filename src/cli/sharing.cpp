// This process's share of a sweep.
#include "cli/sharing.hpp"

#include <numeric>

#include "backends/threads.hpp"
#include "jit/shared_library.hpp"
#include "support/process.hpp"
#include "support/text.hpp"

namespace stiffsweep::cli {

Shard::Shard(const Arguments& arguments) {
  if (!arguments.has("shard")) return;
  const std::vector<std::string> parts = split(arguments.text("shard"), '/');
  if (parts.size() != 2)
    throw InputError("--shard " + quote(arguments.text("shard")) + ": write I/N, as in 0/4");
  index = require_count(parts[0], "--shard");
  count = require_count(parts[1], "--shard");
  if (index >= count || count > 1'000'000'000)
    throw InputError("--shard I/N counts from 0, so I must be below N, which is at most 1e9");
}

std::unique_ptr<Cluster> join_cluster() {
  std::string ranks = environment("OMPI_COMM_WORLD_SIZE");
  if (ranks.empty())
    ranks = environment(environment("PMIX_RANK").empty() ? "PMI_SIZE" : "SLURM_STEP_NUM_TASKS");
  std::unique_ptr<Cluster> cluster;
  if (parse_number(ranks).value_or(1) > 1) {
    SharedLibrary::module("mpi").function<decltype(stiffsweep_join_cluster)>("stiffsweep_join_cluster")(
        cluster);
  }
  return cluster;
}

void bind_rank(const Cluster::Place& place, Options& options) {
  if (!options.threads) options.threads = std::max<std::size_t>(1, available_cores() / place.ranks_on_cores);
  if (options.backend == Backend::cpu || options.backend == Backend::reference ||
      options.simd != Simd::automatic)
    return;
  std::vector<int> devices = options.devices;
  if (devices.empty() || devices[0] == Options::all_devices) {
    devices.resize(gpu_names().size());
    std::iota(devices.begin(), devices.end(), 0);
  }
  if (!devices.empty()) options.devices = {devices[place.rank_on_node % devices.size()]};
}

}  // namespace stiffsweep::cli
