// Finds how many cores and how much memory this process may use.
#pragma once

#include <filesystem>
#include <optional>

namespace stiffsweep {

/// The limits of the process's control groups (cgroups), which containers and batch systems set.
struct Quota {
  std::optional<double> cores, bytes;
};

/// Returns the tightest limits among the process's own group and the groups above it, in either version of
/// cgroups. `root` is the folder that holds proc/ and sys/.
Quota read_quota(const std::filesystem::path& root = "/");

/// Returns the number of cores that the process may run on. If its quota, rounded up, is smaller, returns
/// that quota.
std::size_t available_cores();
/// Returns the size of the machine's memory, or the process's quota if that is smaller.
double available_bytes();

}  // namespace stiffsweep
