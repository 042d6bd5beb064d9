// Compiles generated code for a GPU, by NVRTC and through the cache.
#pragma once

#include <string>

#include "stiffsweep/info.hpp"

namespace stiffsweep::cuda {

/// A CUBIN where NVRTC knows the architecture, since a driver refuses PTX from a newer toolkit than itself.
/// Else, or with CUDA_FORCE_PTX_JIT=1, PTX for the newest architecture that is not newer.
std::string compile_for_device(const std::string& source, int architecture);

/// A CUBIN, which needs no driver to make.
std::string machine_code(const std::string& source, int architecture);

/// What ptxas says about one kernel.
KernelReport measure_kernel(const std::string& source, const std::string& kernel, int architecture);

}  // namespace stiffsweep::cuda
