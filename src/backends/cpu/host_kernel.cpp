// Wraps a library that the host compiler has built as a CpuKernel.
#include <fmt/format.h>
#include <sys/mman.h>

#include "backends/cpu/kernel.hpp"
#include "stiffsweep/error.hpp"

namespace stiffsweep {
namespace {

/// Returns memory that is zeroed, and aligned for any vector. Its pages are mapped only when they are first
/// used, so a dense matrix that is kept in reserve costs nothing until then.
std::shared_ptr<void> map_workspace(std::size_t bytes) {
  void* memory =
      mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (memory == MAP_FAILED)
    throw BackendError(fmt::format("cannot reserve {} MiB for a thread; lower --threads", bytes >> 20));
  return {memory, [bytes](void* start) { munmap(start, bytes); }};
}

/// Returns a bound on the stack that the compiled code needs. At worst the compiler keeps a few copies of the
/// integrator there, and a pack for each node of the formulas and for each entry of the Jacobian. The test
/// for a steady state adds a few dense matrices.
std::size_t stack_of_compiled_code(const Job& job, std::size_t workspace_bytes) {
  constexpr std::size_t copies = 4, largest_pack = 128;
  const std::size_t n = job.equations.order(), dense = job.options().until_steady ? copies * n * n : 0;
  return copies * workspace_bytes + largest_pack * (job.equations.graph.size() + dense);
}

}  // namespace

CpuKernel make_host_kernel(const Job& job, SharedLibrary library) {
  const auto code = std::make_shared<const SharedLibrary>(std::move(library));
  const auto solve =
      code->function<void(const kernel::Batch*, unsigned, const bool*, void*)>("stiffsweep_solve");
  const std::size_t bytes = code->function<unsigned long()>("stiffsweep_workspace_bytes")();
  const auto make_solve = [=]() -> CpuKernel::Solve {
    return [code, solve, workspace = map_workspace(bytes)](const kernel::Batch& batch, unsigned block,
                                                           const bool* cancelled) {
      solve(&batch, block, cancelled, workspace.get());
    };
  };
  return {.make_solve = make_solve,
          .lanes = static_cast<std::size_t>(code->function<int()>("stiffsweep_lanes")()),
          .stack_bytes = stack_of_compiled_code(job, bytes),
          .name = "the host compiler's code"};
}

}  // namespace stiffsweep
