// Chooses a back end, and starts it.
#include "run/selection.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "codegen/gpu_costs.hpp"
#include "job/parts.hpp"
#include "model/limits.hpp"
#include "stiffsweep/error.hpp"
#include "support/allowance.hpp"
#include "support/shared_library.hpp"

namespace stiffsweep {
namespace {

struct Choice {
  std::vector<Backend> backends;  ///< The back ends to try, with the best first.
  std::string reason;
};

/// Chooses between the two GPU back ends. If both can be used, the one with the lower estimated cost comes
/// first.
Choice choose_gpu_backend(const Job& job, const GpuInventory& gpus) {
  if (job.options().lu != LuLibrary::automatic) return {{Backend::cuda_batched}, "--lu was given"};
  if (!job.method.runs_batched() || !job.method.uses_jacobian()) return {{Backend::cuda}, "a GPU is usable"};
  // Starting the back end will report why there is no GPU.
  if (gpus.devices.empty()) return {{Backend::cuda}, ""};
  const GpuCosts costs = estimate_gpu_costs(job, gpus.devices[0].architecture);
  const std::string reason = fmt::format(
      "a GPU is usable, and an attempt should take {:.0f} cycles on cuda and {:.0f} on cuda-batched",
      costs.fused, costs.batched);
  if (costs.batched < costs.fused) return {{Backend::cuda_batched, Backend::cuda}, reason};
  return {{Backend::cuda, Backend::cuda_batched}, reason};
}

Choice choose(const Job& job) {
  const Options& options = job.options();
  if (options.backend != Backend::automatic) return {{options.backend}, ""};
  if (options.simd != Simd::automatic) return {{Backend::cpu}, "--simd was given"};
  if (options.compiler != Compiler::automatic) return {{Backend::cpu}, "--compiler was given"};
  if (options.team) return {{Backend::cuda}, "--team was given"};
  const GpuInventory gpus = list_gpus();
  if (!options.devices.empty() || options.lu != LuLibrary::automatic) return choose_gpu_backend(job, gpus);
  Choice choice =
      gpus.devices.empty() ? Choice{{}, "no GPU: " + gpus.problem} : choose_gpu_backend(job, gpus);
  choice.backends.push_back(Backend::cpu);
  return choice;
}

/// Returns the name of the option or the method that needs more memory than a GPU thread has, or an empty
/// text if the job fits. The stack of a GPU thread is limited to 512 KiB.
std::string outgrows_gpu_thread(const Job& job) {
  constexpr std::size_t largest_dense_order = 192, most_states_tested_for_steadiness = 100;
  const std::size_t n = job.equations.order();
  if (job.equations.states() > limits::states) return "--sensitivity";
  const bool dense = job.method.family == Family::fully_implicit || job.linear_marked_part;
  if (dense && n * job.stages.stages() > largest_dense_order) return job.method.name;
  return job.options().until_steady && n > most_states_tested_for_steadiness ? "--until-steady" : "";
}

WorkerPool start_chosen(const Job& job) {
  const Backend backend = job.options().backend;
  if (backend == Backend::reference) return start_reference(job);
  if (backend == Backend::cpu) return start_cpu(job);
  if (const GpuInventory gpus = list_gpus(); gpus.devices.empty()) {
    throw BackendError(fmt::format("the back end {} needs an NVIDIA GPU: {}; --backend cpu runs without one",
                                   name_of(backend), gpus.problem));
  }
  WorkerPool pool;
  const bool batched = backend == Backend::cuda_batched && job.method.uses_jacobian();
  SharedLibrary::module(batched ? "cuda_batched" : "cuda")
      .function<decltype(stiffsweep_start)>("stiffsweep_start")(job, pool);
  if (backend == Backend::cuda_batched && !batched) pool.device += "; with no LU to batch, the fused kernel";
  return pool;
}

/// Returns the default number of systems in a chunk. A chunk should be small enough to bound the memory, to
/// show progress, and to lose little work if the run is killed. It should also be large enough to fill all
/// lanes.
std::uint64_t chunk_size(const Job& job, const WorkerPool& pool, std::uint64_t sharers) {
  const bool gpu = pool.is_gpu();
  const std::uint64_t usual_bytes = gpu ? 64 << 20 : 8 << 20, least_systems = gpu ? 1 << 18 : 1 << 12;
  constexpr std::uint64_t wanted_chunks = 32;
  const std::uint64_t systems = job.layout.systems(), bytes_each = job.bytes_per_system();
  std::uint64_t size = std::min(std::max(systems / wanted_chunks, least_systems), usual_bytes / bytes_each);

  // A GPU gets two systems for each that it can run at once, if memory allows, because a chunk of a grid may
  // have only half the size that was asked for. Each worker has about four chunks in the host's memory, and a
  // run may use half of that memory.
  const auto host_bytes = static_cast<std::uint64_t>(available_bytes() / 2 / 4) / pool.workers.size();
  size =
      std::max(size, std::min(2 * pool.systems_at_once, std::min(pool.chunk_bytes, host_bytes) / bytes_each));

  // The chunks must be small enough that each process that shares the sweep gets one.
  if (size > 0 && (systems - 1) / size + 1 < sharers) size = systems / sharers;
  return std::max<std::uint64_t>(size, 1);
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

StartedBackend start_backend(Job& job, const Control& control) {
  Options& options = job.layout.options;
  const Choice choice = choose(job.solved());
  std::string passed_over;
  for (const Backend& backend : choice.backends) {
    const bool is_last = &backend == &choice.backends.back();
    options.backend = backend;
    if (job.parts) job.parts->layout.options.backend = backend;
    check_options(options, job.method, job.layout.model.definition());
    try {
      const bool on_gpu = backend == Backend::cuda || backend == Backend::cuda_batched;
      if (const std::string culprit = on_gpu ? outgrows_gpu_thread(job.solved()) : ""; !culprit.empty()) {
        const std::string reason = culprit + " needs more memory for this model than a GPU thread has";
        if (is_last) throw InputError(reason + "; use --backend cpu");
        throw BackendError(reason);
      }
      WorkerPool pool = start_chosen(job.solved());
      job.layout.chunk_size = options.chunk.value_or(chunk_size(job, pool, control.sharers));
      if (job.parts) job.parts->layout.chunk_size = parts_of_system(options) * job.layout.chunk_size;
      const Layout& solved = job.solved().layout;
      pool.workers.front()->reserve(std::min(solved.chunk_size, solved.systems()));
      return {std::move(pool), passed_over.empty() ? choice.reason : passed_over};
    } catch (const BackendError& error) {
      if (is_last && passed_over.empty()) throw;
      passed_over +=
          fmt::format("{}{} cannot run: {}", passed_over.empty() ? "" : "; ", name_of(backend), error.what());
    }
  }
  throw BackendError(passed_over);
}

}  // namespace stiffsweep
