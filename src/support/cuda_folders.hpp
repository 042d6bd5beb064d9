// Lists the folders in which NVIDIA's libraries may lie. They belong to a CUDA toolkit, or to the `nvidia-*`
// wheels of a Python environment.
#pragma once

#include <filesystem>
#include <vector>

namespace stiffsweep {

/// Returns the folders in the order in which to try them. The empty path stands for the dynamic loader's own
/// search.
std::vector<std::filesystem::path> cuda_folders();

/// Adds a folder named `nvidia`, which holds wheels that Python can import, to the places that cuda_folders()
/// searches.
void add_nvidia_package(const std::filesystem::path& folder);

}  // namespace stiffsweep
