// Declares the part of a GPU worker in which the two GPU back ends differ, which is the class Engine, and the
// function that starts the workers for either.
#pragma once

#include <functional>

#include "backends/backend.hpp"
#include "backends/cuda/resources.hpp"
#include "codegen/source.hpp"
#include "kernels/entry/launch.hpp"

namespace stiffsweep::cuda {

/// Holds what an Engine works with. All of it belongs to one device, and is used by one host thread at a
/// time.
struct DeviceContext {
  const Job& job;
  const Device& device;
  const Stream& stream;
  /// The kernel that integrates the systems.
  Kernel kernel;
  /// The bytes that this kernel keeps for each thread between launches.
  std::size_t state_bytes;
  const Module& module;
};

/// Launches the kernels that solve a batch. fused.cpp implements this for `cuda`, and batched.cpp for
/// `cuda-batched`.
class Engine {
 public:
  virtual ~Engine() = default;

  /// Solves the systems of a batch, whose inputs and results lie in device memory.
  virtual void integrate(const kernel::Batch& batch, const std::atomic<bool>& cancelled) = 0;
};

/// Makes an Engine for up to `systems` systems at a time, which uses about `bytes` of device memory at most.
/// Throws OutOfMemory if an allocation fails.
using EngineFactory =
    std::function<std::unique_ptr<Engine>(const DeviceContext&, std::size_t systems, std::size_t bytes)>;

/// Returns the numbers of the devices that --devices names. The default is the first device alone.
std::vector<int> chosen_devices(const Options& options);

/// Starts two workers for each chosen device, so that the copies of one worker overlap the kernels of the
/// other.
WorkerPool start_workers(const Job& job, const GeneratedCode& code, const EngineFactory& make_engine);

constexpr std::size_t round_up(std::size_t count, std::size_t multiple) {
  return (count + multiple - 1) / multiple * multiple;
}

}  // namespace stiffsweep::cuda
