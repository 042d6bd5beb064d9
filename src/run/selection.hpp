// Chooses a back end, and starts it.
#pragma once

#include "backends/gpu.hpp"

namespace stiffsweep {

/// Never throws: a missing module, library or driver is the inventory's problem.
GpuInventory list_gpus();

/// Decides an automatic back end, and the chunk size. Returns the reason, if there was a choice.
std::string choose_backend(Job& job);

/// Throws a BackendError if the job's back end cannot run here.
WorkerPool start_backend(const Job& job);

}  // namespace stiffsweep
