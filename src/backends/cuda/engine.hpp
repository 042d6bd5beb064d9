// What a GPU worker asks of an engine, and how the workers of one are started.
#pragma once

#include <functional>

#include "backends/backend.hpp"
#include "backends/cuda/resources.hpp"
#include "codegen/source.hpp"
#include "kernels/entry/launch.hpp"

namespace stiffsweep::cuda {

/// What an engine works with. All of it belongs to one device, and to one host thread at a time.
struct DeviceContext {
  const Job& job;
  const Device& device;
  const Stream& stream;
  Kernel kernel;            ///< the one that integrates
  std::size_t state_bytes;  ///< that it keeps for a thread between launches
  const Module& module;
};

class Engine {
 public:
  virtual ~Engine() = default;

  /// The batch is in device memory, and so are its results.
  virtual void integrate(const kernel::Batch& batch, const std::atomic<bool>& cancelled) = 0;
};

/// Allocates for up to `systems` at a time, within about `bytes`. Throws OutOfMemory if that is too little.
using EngineFactory =
    std::function<std::unique_ptr<Engine>(const DeviceContext&, std::size_t systems, std::size_t bytes)>;

/// Returns the numbers of the devices that --devices names, or that of the first.
std::vector<int> chosen_devices(const Options& options);

/// Two workers for each chosen device, so that the copies of one overlap the kernels of the other.
WorkerPool start_workers(const Job& job, const GeneratedCode& code, const EngineFactory& make_engine);

constexpr std::size_t round_up(std::size_t count, std::size_t multiple) {
  return (count + multiple - 1) / multiple * multiple;
}

}  // namespace stiffsweep::cuda
