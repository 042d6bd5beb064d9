// Chooses a back end, and starts it.
#pragma once

#include "backends/gpu.hpp"
#include "stiffsweep/run.hpp"

namespace stiffsweep {

/// Never throws: a missing module, library or driver is the inventory's problem.
GpuInventory list_gpus();

struct StartedBackend {
  WorkerPool pool;
  std::string reason;  ///< if there was a choice
};

/// Decides the job's back end, if that is automatic, and its chunk size for the run's sharers. An automatic
/// one is the best that starts. Throws a BackendError if none does.
StartedBackend start_backend(Job& job, const Control& control = {});

}  // namespace stiffsweep
