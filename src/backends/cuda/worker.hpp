// Declares the GPU worker, which moves systems to and from a device in pieces that fit its memory. An Engine
// does the solving.
#pragma once

#include "backends/cuda/engine.hpp"

namespace stiffsweep::cuda {

struct WorkerSetup {
  const Job& job;
  Device device;
  std::shared_ptr<const Module> module;
  /// The kernel that integrates the systems.
  Kernel kernel;
  /// The device memory that the worker may use for inputs and results. Its Engine gets the same amount again.
  std::size_t bytes;
  EngineFactory make_engine;
};

/// Returns a new worker, which is a DeviceWorker.
std::unique_ptr<Worker> make_worker(WorkerSetup setup);

}  // namespace stiffsweep::cuda
