// Moves chunks to and from a device, in pieces that fit its memory. An engine does the solving.
#pragma once

#include <functional>

#include "backends/backend.hpp"
#include "backends/cuda/runtime.hpp"
#include "kernels/entry/launch.hpp"

namespace stiffsweep::cuda {

/// What an engine works with. All of it belongs to one device and one host thread.
struct DeviceContext {
  const Job& job;
  const Library& library;
  const Stream& stream;
  int device;
  std::size_t state_bytes;  ///< that the kernels keep for a system in flight
};

class Engine {
 public:
  virtual ~Engine() = default;

  /// Allocates for up to `systems` at a time, within about `bytes`. Throws OutOfMemory if that is too little.
  virtual void reserve(std::size_t systems, std::size_t bytes) = 0;
  /// The batch is in device memory, and so are its results.
  virtual void integrate(const kernel::Batch& batch, const std::atomic<bool>& cancelled) = 0;
};

using EngineFactory = std::function<std::unique_ptr<Engine>(const DeviceContext&)>;

/// Two workers for each chosen device, so that the copies of one overlap the kernels of the other.
WorkerPool start_workers(const Job& job, const std::string& source, const EngineFactory& make_engine);

int architecture_of(int device);

}  // namespace stiffsweep::cuda
