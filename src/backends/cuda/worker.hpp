// Moves systems to and from a device, in pieces that fit its memory. An engine does the solving.
#pragma once

#include "backends/cuda/engine.hpp"

namespace stiffsweep::cuda {

struct WorkerSetup {
  const Job& job;
  Device device;
  std::shared_ptr<const Module> module;
  Kernel kernel;      ///< the one that integrates
  std::size_t bytes;  ///< for inputs and results; the engine gets as many
  EngineFactory make_engine;
};

/// A DeviceWorker.
std::unique_ptr<Worker> make_worker(WorkerSetup setup);

}  // namespace stiffsweep::cuda
