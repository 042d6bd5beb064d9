// Chooses a back end, and starts it.
#pragma once

#include "backends/gpu.hpp"

namespace stiffsweep {

/// Never throws: a missing module, library or driver is the inventory's problem.
GpuInventory list_gpus();

struct StartedBackend {
  WorkerPool pool;
  std::string reason;  ///< if there was a choice
};

/// Decides the job's back end, if that is automatic, and its chunk size for so many processes. An automatic
/// one is the best that starts. Throws a BackendError if none does.
StartedBackend start_backend(Job& job, std::uint64_t sharers = 1);

}  // namespace stiffsweep
