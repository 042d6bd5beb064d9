// Chooses a back end, and starts it.
#pragma once

#include "backends/gpu.hpp"
#include "stiffsweep/run.hpp"

namespace stiffsweep {

/// Returns the usable GPUs. A missing module, library or driver throws nothing, and is described in the
/// inventory's member `problem` instead.
GpuInventory list_gpus();

struct StartedBackend {
  WorkerPool pool;
  std::string reason;  ///< Why this back end was chosen. It is empty if the options named it.
};

/// Starts the job's back end. If the options leave the back end open, this takes the best one that starts,
/// and records it in the job. It also sets the job's chunk size, with regard to Control::sharers. Throws a
/// BackendError if no back end starts.
StartedBackend start_backend(Job& job, const Control& control = {});

}  // namespace stiffsweep
