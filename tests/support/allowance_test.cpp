// Quotas, from the files that each version of cgroups shows.
#include "support/allowance.hpp"

#include "support.hpp"
#include "support/files.hpp"

namespace stiffsweep::test {
namespace {

Quota quota_with(const std::map<std::string, std::string>& files) {
  const ScratchFolder root;
  for (const auto& [name, text] : files) {
    create_directories((root.path() / name).parent_path());
    write_file(root.path() / name, text);
  }
  return read_quota(root.path());
}

}  // namespace

TEST(Quota, IsTheTightestOnTheWayUp) {
  const Quota quota = quota_with({{"proc/self/cgroup", "0::/job/step\n"},
                                  {"sys/fs/cgroup/job/step/cpu.max", "max 100000\n"},
                                  {"sys/fs/cgroup/job/step/memory.max", "4096\n"},
                                  {"sys/fs/cgroup/job/cpu.max", "250000 100000\n"},
                                  {"sys/fs/cgroup/job/memory.max", "max\n"},
                                  {"sys/fs/cgroup/cpu.max", "400000 50000\n"}});
  EXPECT_EQ(quota.cores, 2.5);
  EXPECT_EQ(quota.bytes, 4096);
}

TEST(Quota, IsFoundInAContainerOfVersionOne) {
  std::map<std::string, std::string> files = {
      {"proc/self/cgroup", "5:memory:/a\n4:cpu,cpuacct:/not/mounted\n"},
      {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "50000\n"},
      {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000\n"}};
  EXPECT_EQ(quota_with(files).cores, 0.5);
  files["sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us"] = "-1\n";
  EXPECT_EQ(quota_with(files).cores, std::nullopt);
  EXPECT_EQ(quota_with({}).bytes, std::nullopt);
}

}  // namespace stiffsweep::test
