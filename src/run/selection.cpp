// Chooses a back end, and starts it.
#include "run/selection.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "codegen/source.hpp"
#include "jit/host_compiler.hpp"
#include "stiffsweep/error.hpp"

namespace stiffsweep {
namespace {

struct Choice {
  Backend backend;
  std::string reason;
};

/// A thread's sparse factors leave the registers early, but beat a dense LU for as long as they are sparse.
Choice choose_gpu_engine(const Job& job) {
  constexpr std::size_t most_dense_states = 24;
  const std::size_t n = job.equations.states();
  if (job.options().lu != LuLibrary::automatic) return {Backend::cuda_batched, "--lu was given"};
  if (n <= most_dense_states || !job.method.runs_batched())
    return {Backend::cuda, "a GPU is usable, and a thread can hold a system"};
  const std::size_t entries = factor_entries(job);
  const std::string fill =
      fmt::format("a GPU is usable, and the factors of {} states are {}% full", n, 100 * entries / (n * n));
  return {4 * entries > n * n ? Backend::cuda_batched : Backend::cuda, fill};
}

Choice choose(const Job& job) {
  const Options& options = job.options();
  if (options.simd != Simd::automatic) return {Backend::cpu, "--simd was given"};
  const GpuInventory gpus = list_gpus();
  if (!gpus.devices.empty() || !options.devices.empty() || options.lu != LuLibrary::automatic)
    return choose_gpu_engine(job);
  if (find_compiler() || options.precision == Precision::f32)
    return {Backend::cpu, "no GPU: " + gpus.problem};
  return {Backend::reference, "no GPU and no C++ compiler; installing g++ makes this much faster"};
}

/// Small enough to bound memory, to show progress and to lose little when killed; large enough to fill the
/// lanes.
std::uint64_t chunk_size(const Job& job) {
  const bool gpu = job.options().backend == Backend::cuda || job.options().backend == Backend::cuda_batched;
  const std::uint64_t most_bytes = gpu ? 64 << 20 : 8 << 20, least_systems = gpu ? 1 << 18 : 1 << 12;
  constexpr std::uint64_t wanted_chunks = 32;
  const std::uint64_t fitting = std::max<std::uint64_t>(most_bytes / job.bytes_per_system(), 1);
  return std::min(std::max(job.layout.systems() / wanted_chunks, least_systems), fitting);
}

}  // namespace

GpuInventory list_gpus() {
  GpuInventory inventory;
  try {
    SharedLibrary::module("cuda").function<decltype(stiffsweep_list_devices)>("stiffsweep_list_devices")(
        inventory);
  } catch (const BackendError& error) {
    inventory = {{}, error.what()};
  }
  return inventory;
}

std::string choose_backend(Job& job) {
  Options& options = job.layout.options;
  const Choice choice = options.backend == Backend::automatic ? choose(job) : Choice{options.backend, ""};
  options.backend = choice.backend;
  check_options(options, job.method, job.layout.model.definition());
  job.layout.chunk_size = options.chunk.value_or(chunk_size(job));
  return choice.reason;
}

WorkerPool start_backend(const Job& job) {
  const Backend backend = job.options().backend;
  if (backend == Backend::reference) return start_reference(job);
  if (backend == Backend::cpu) return start_cpu(job);
  if (const GpuInventory gpus = list_gpus(); gpus.devices.empty()) {
    throw BackendError(fmt::format("the back end {} needs an NVIDIA GPU: {}; --backend cpu runs without one",
                                   name_of(backend), gpus.problem));
  }
  WorkerPool pool;
  SharedLibrary::module(backend == Backend::cuda ? "cuda" : "cuda_batched")
      .function<decltype(stiffsweep_start)>("stiffsweep_start")(job, pool);
  return pool;
}

}  // namespace stiffsweep
