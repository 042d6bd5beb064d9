// The code that solves a job's systems on the CPU. It comes in two kinds, which give the same bits.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "job/job.hpp"
#include "kernels/batch.hpp"
#include "support/shared_library.hpp"

namespace stiffsweep {

/// What a change from the builtin kernel to the host compiler's is expected to bring.
struct HostEstimate {
  double saving = 0;  ///< It is the share of the builtin kernel's time that would be saved.
  double seconds_to_compile = 0;
};

struct CpuKernel {
  /// Takes systems from the batch's queue, `block` at a time, until none is left. It has its own memory, and
  /// so serves one thread at a time.
  using Solve = std::function<void(const kernel::Batch& batch, unsigned block, const bool* cancelled)>;

  std::function<Solve()> make_solve;
  std::size_t lanes;
  std::size_t stack_bytes;  ///< what a thread needs beyond the usual stack
  std::string name;         ///< for the summary
  HostEstimate host;
};

/// Whether this build has a builtin driver for these instructions that runs on this processor.
bool has_builtin_driver(Simd simd);

/// The driver that comes with the library, and the model's functions assembled in memory. It is ready in
/// milliseconds. Throws a BackendError if there is no such driver.
CpuKernel make_builtin_kernel(const Job& job, Simd simd);

/// The kernel in a library that the host compiler has made of the job's source.
CpuKernel make_host_kernel(const Job& job, SharedLibrary library);

}  // namespace stiffsweep
