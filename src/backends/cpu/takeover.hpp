// Lets the host compiler's code take over from the builtin kernel during a run, if that pays and works.
//
// The compiler runs as another process while the workers go on with the builtin kernel. The workers check on
// it between chunks, so no further thread is needed. If anything goes wrong with the compiler, the run simply
// keeps the builtin kernel.
#pragma once

#include <atomic>
#include <mutex>

#include "backends/cpu/kernel.hpp"
#include "jit/host_compiler.hpp"

namespace stiffsweep {

class Takeover {
 public:
  Takeover(const Job& job, Simd simd, HostEstimate host) : job_(job), simd_(simd), host_(host) {}

  /// A function that returns whether a candidate gives the same bits as the builtin kernel.
  using Trial = std::function<bool(const CpuKernel& candidate)>;

  /// A worker calls this before it solves a chunk of this many systems. It returns the host compiler's kernel
  /// once that is built and has passed its trial, and null otherwise.
  std::shared_ptr<const CpuKernel> before_chunk(std::size_t systems, const Trial& trial);
  /// A worker calls this after it has solved a chunk with the builtin kernel. `seconds` is the time summed
  /// over its threads.
  void after_chunk(std::size_t systems, double seconds);

  bool has_happened() const { return has_happened_; }

 private:
  enum class Phase { not_looked, not_cached, compiling, over };

  bool is_worth_compiling() const;
  std::optional<SharedLibrary> advance(std::size_t systems);

  const Job& job_;
  const Simd simd_;
  const HostEstimate host_;
  std::mutex mutex_;
  Phase phase_ = Phase::not_looked;
  std::optional<HostBuild> build_;
  std::shared_ptr<const CpuKernel> kernel_;
  std::atomic<bool> has_happened_ = false;
  /// The time that the builtin kernel has taken so far, and the systems that it has solved in that time.
  double seconds_ = 0, systems_ = 0;
};

}  // namespace stiffsweep
