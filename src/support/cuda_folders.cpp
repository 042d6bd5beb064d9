// Lists the folders in which NVIDIA's libraries may lie.
#include "support/cuda_folders.hpp"

#include <algorithm>
#include <mutex>

#include "support/forks.hpp"
#include "support/process.hpp"
#include "support/shared_library.hpp"
#include "support/text.hpp"

namespace stiffsweep {
namespace {

namespace fs = std::filesystem;

ForkSafeMutex packages_mutex;
std::vector<fs::path> packages_of_python;

/// Returns the entries of a folder in sorted order, or none if the path is not a folder.
std::vector<fs::path> entries_of(const fs::path& folder) {
  std::error_code ignored;
  std::vector<fs::path> entries(fs::directory_iterator(folder, ignored), fs::directory_iterator());
  std::ranges::sort(entries);
  return entries;
}

std::vector<fs::path> nvidia_packages() {
  const std::lock_guard lock(packages_mutex);
  std::vector<fs::path> packages = packages_of_python;
  // Our own wheel has this library in site-packages/stiffsweep/lib.
  packages.push_back(SharedLibrary::own_folder() / "../../nvidia");
  for (const char* variable : {"VIRTUAL_ENV", "CONDA_PREFIX"}) {
    if (const fs::path prefix = environment(variable); prefix.is_absolute()) {
      for (const fs::path& python : entries_of(prefix / "lib"))
        packages.push_back(python / "site-packages/nvidia");
    }
  }
  return packages;
}

}  // namespace

void add_nvidia_package(const fs::path& folder) {
  const std::lock_guard lock(packages_mutex);
  packages_of_python.push_back(folder);
}

std::vector<fs::path> cuda_folders() {
  std::vector<fs::path> folders;
  const auto add = [&](const fs::path& folder) {
    std::error_code ignored;
    if (fs::is_directory(folder, ignored)) folders.push_back(fs::absolute(folder));
  };
  for (const std::string& folder : split(environment("STIFFSWEEP_CUDA_PATH"), ':')) add(folder);
  folders.emplace_back();
  add(STIFFSWEEP_TOOLKIT_LIBRARIES);
  for (const fs::path& package : nvidia_packages()) {
    for (const fs::path& wheel : entries_of(package)) add(wheel / "lib");
  }
  if (const fs::path conda = environment("CONDA_PREFIX"); conda.is_absolute()) add(conda / "lib");
  for (const fs::path toolkit :
       {environment("CUDA_HOME"), environment("CUDA_PATH"), std::string("/usr/local/cuda")}) {
    if (toolkit.is_absolute()) add(toolkit / "lib64");
  }
  return folders;
}

}  // namespace stiffsweep
