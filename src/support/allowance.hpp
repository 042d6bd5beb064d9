// The cores and the memory that this process may use.
#pragma once

#include <filesystem>
#include <optional>

namespace stiffsweep {

/// What the process's control groups allow, as containers and batch systems set them.
struct Quota {
  std::optional<double> cores, bytes;
};

/// The tightest limits from the process's own group up, in either version of cgroups. `root` holds proc/ and
/// sys/.
Quota read_quota(const std::filesystem::path& root = "/");

/// Those that the process may run on, but no more than its quota, rounded up.
std::size_t available_cores();
/// Of the machine, or the quota.
double available_bytes();

}  // namespace stiffsweep
