// Where NVIDIA's libraries may lie: in a toolkit, or in the `nvidia-*` wheels of a Python environment.
#pragma once

#include <filesystem>
#include <vector>

namespace stiffsweep {

/// In the order in which to try them. The empty path stands for the loader's own search.
std::vector<std::filesystem::path> cuda_folders();

/// Adds a folder named `nvidia`, in which Python would find those wheels.
void add_nvidia_package(const std::filesystem::path& folder);

}  // namespace stiffsweep
