#include "runtime/cgroups.hpp"

#include "support/support.hpp"

namespace reschur::test::cgroups {
namespace {

CgroupLimits limits_of(const std::vector<std::pair<std::string, std::string>>& files) {
  const Scratch root;
  for (const auto& [name, text] : files) {
    std::filesystem::create_directories((root / name).parent_path());
    root.write(name, text);
  }
  return read_cgroup_limits(root / "");
}

TEST(Cgroups, TheTightestOfAJobsNestedGroupsCounts) {
  const CgroupLimits limits = limits_of({{"proc/self/cgroup", "0::/queue/job/step\n"},
                                         {"sys/fs/cgroup/cpu.max", "max 100000\n"},
                                         {"sys/fs/cgroup/queue/cpu.max", "800000 100000\n"},
                                         {"sys/fs/cgroup/queue/job/cpu.max", "150000 100000\n"},
                                         {"sys/fs/cgroup/queue/job/memory.max", "4000000000\n"},
                                         {"sys/fs/cgroup/queue/job/step/memory.max", "max\n"},
                                         {"sys/fs/cgroup/queue/other/memory.max", "1\n"}});
  EXPECT_EQ(limits.processors, 1.5);
  EXPECT_EQ(limits.bytes, 4e9);
}

TEST(Cgroups, VersionOneIsReadToo) {
  const CgroupLimits limits =
      limits_of({{"proc/self/cgroup", "5:memory:/job\n3:cpu,cpuacct:/gone\n1:name=systemd:/\n"},
                 {"sys/fs/cgroup/memory/job/memory.limit_in_bytes", "5000\n"},
                 {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "300000\n"},
                 {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000\n"}});
  EXPECT_EQ(limits.processors, 3);
  EXPECT_EQ(limits.bytes, 5000);
  EXPECT_EQ(limits_of({}).bytes, infinity);
}

}  // namespace
}  // namespace reschur::test::cgroups
