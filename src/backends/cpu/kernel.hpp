// Declares the handle to the code that solves a job's systems on the CPU. That code is either the builtin
// kernel or the host compiler's, and the two give the same bits.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "job/job.hpp"
#include "kernels/batch.hpp"
#include "support/shared_library.hpp"

namespace stiffsweep {

/// The expected gain and cost of changing from the builtin kernel to the host compiler's code.
struct HostEstimate {
  double saving = 0;  ///< The share of the builtin kernel's time that would be saved.
  double seconds_to_compile = 0;
};

struct CpuKernel {
  /// Takes systems from the batch's queue, `block` at a time, and solves them until none is left. Each such
  /// function has its own working memory, so only one thread at a time may call it.
  using Solve = std::function<void(const kernel::Batch& batch, unsigned block, const bool* cancelled)>;

  std::function<Solve()> make_solve;
  std::size_t lanes;
  /// The stack that a thread needs in addition to the usual amount.
  std::size_t stack_bytes;
  /// The name of this kind of code in the report.
  std::string name;
  HostEstimate host;
};

/// Whether this build has a builtin driver for these instructions that runs on this processor.
bool has_builtin_driver(Simd simd);

/// Returns the builtin kernel, which consists of the driver that comes with the library and the model's
/// functions, assembled in memory. It is ready in milliseconds. Throws a BackendError if there is no driver
/// for these instructions.
CpuKernel make_builtin_kernel(const Job& job, Simd simd);

/// Returns the kernel in a library that the host compiler has built from the job's source.
CpuKernel make_host_kernel(const Job& job, SharedLibrary library);

}  // namespace stiffsweep
