// Finds how many cores and how much memory this process may use.
#include "support/allowance.hpp"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <thread>

#include "support/text.hpp"

namespace stiffsweep {
namespace {

/// Reads a limit from the first line of a file, as the word at `position`. Returns nothing if there is no
/// limit, which the file writes as "max" or -1.
std::optional<double> read_limit(const std::filesystem::path& file, std::size_t position = 0) {
  std::string line;
  std::getline(std::ifstream(file), line);
  const std::vector<std::string> words = split(line, ' ');
  const std::optional<double> value = position < words.size() ? parse_number(words[position]) : std::nullopt;
  return value > 0 ? value : std::nullopt;
}

/// Lowers `limit` to amount / unit, if both are known.
void tighten(std::optional<double>& limit, std::optional<double> amount, std::optional<double> unit = 1) {
  if (amount && unit) limit = std::min(limit.value_or(HUGE_VAL), *amount / *unit);
}

const Quota& own_quota() {
  static const Quota quota = read_quota();
  return quota;
}

}  // namespace

Quota read_quota(const std::filesystem::path& root) {
  Quota quota;
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    // A line has the form ID:CONTROLLERS:PATH. Version 2 of cgroups names no controllers.
    const std::size_t first = line.find(':'), second = line.find(':', first + 1);
    if (second == std::string::npos) continue;
    const std::filesystem::path mount = root / "sys/fs/cgroup" / line.substr(first + 1, second - first - 1);
    // A container may see its own group at the top of the mount, whatever the path says.
    for (auto group = std::filesystem::path(line.substr(second + 1)).relative_path();;
         group = group.parent_path()) {
      const std::filesystem::path folder = mount / group;
      tighten(quota.cores, read_limit(folder / "cpu.max"), read_limit(folder / "cpu.max", 1));
      tighten(quota.cores, read_limit(folder / "cpu.cfs_quota_us"), read_limit(folder / "cpu.cfs_period_us"));
      tighten(quota.bytes, read_limit(folder / "memory.max"));
      tighten(quota.bytes, read_limit(folder / "memory.limit_in_bytes"));
      if (group.empty()) break;
    }
  }
  return quota;
}

std::size_t available_cores() {
  cpu_set_t allowed;
  const double cores = sched_getaffinity(0, sizeof allowed, &allowed) == 0
                           ? CPU_COUNT(&allowed)
                           : std::max(1U, std::thread::hardware_concurrency());
  return static_cast<std::size_t>(std::min(cores, std::ceil(own_quota().cores.value_or(cores))));
}

double available_bytes() {
  const double bytes =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  return std::min(bytes, own_quota().bytes.value_or(bytes));
}

}  // namespace stiffsweep
