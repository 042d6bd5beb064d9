// Compiles generated code for a GPU with NVRTC, and keeps the results in the cache.
#pragma once

#include <string>

#include "stiffsweep/info.hpp"

namespace stiffsweep::cuda {

/// Returns an image that the driver can load on a card of this architecture.
///
/// If NVRTC knows the architecture, the image is machine code (a CUBIN), since a driver refuses PTX from a
/// toolkit that is newer than itself. Otherwise, or with CUDA_FORCE_PTX_JIT=1, it is PTX for the newest known
/// architecture that is not newer than the card's.
std::string compile_for_device(const std::string& source, int architecture);

/// Returns a CUBIN for exactly this architecture. This needs no driver.
std::string machine_code(const std::string& source, int architecture);

/// Returns the registers, spills, stack and shared memory of one kernel, as the assembler ptxas reports them.
KernelReport measure_kernel(const std::string& source, const std::string& kernel, int architecture);

}  // namespace stiffsweep::cuda
