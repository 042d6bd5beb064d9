// Lets the host compiler's code take over from the builtin kernel, where that pays and works.
//
// The compiler runs as another process while the workers go on with the builtin kernel. They look in here
// between chunks, so no thread is needed. Whatever goes wrong with the compiler only leaves things as they
// are.
#pragma once

#include <atomic>
#include <mutex>

#include "backends/cpu/kernel.hpp"
#include "jit/host_compiler.hpp"

namespace stiffsweep {

class Takeover {
 public:
  Takeover(const Job& job, Simd simd, HostEstimate host) : job_(job), simd_(simd), host_(host) {}

  /// Whether a kernel gives the bits that the builtin one gives.
  using Trial = std::function<bool(const CpuKernel& candidate)>;

  /// A worker calls this before a chunk of so many systems. It returns the host's kernel once that is there
  /// and has passed its trial, and null until then.
  std::shared_ptr<const CpuKernel> before_chunk(std::size_t systems, const Trial& trial);
  /// A worker calls this after a chunk by the builtin kernel, with the time that its threads spent together.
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
  double seconds_ = 0, systems_ = 0;  // of the builtin kernel, so far
};

}  // namespace stiffsweep
