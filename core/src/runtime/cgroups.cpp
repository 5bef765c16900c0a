#include "runtime/cgroups.hpp"

#include <algorithm>
#include <array>
#include <fstream>
#include <string>

namespace reschur {
namespace {

/// The first two numbers of a file. What is missing, "max" or negative is no limit.
std::array<double, 2> read_limits(const std::filesystem::path& path) {
  std::ifstream file(path);
  std::array<double, 2> limits{HUGE_VAL, HUGE_VAL};
  long long value = 0;
  for (double& limit : limits) {
    if (file >> value && value > 0) limit = static_cast<double>(value);
  }
  return limits;
}

void tighten(CgroupLimits& limits, const std::filesystem::path& group, bool is_unified) {
  auto [quota, period] = read_limits(group / (is_unified ? "cpu.max" : "cpu.cfs_quota_us"));
  if (!is_unified) period = read_limits(group / "cpu.cfs_period_us")[0];
  if (std::isfinite(period)) limits.processors = std::min(limits.processors, quota / period);
  limits.bytes = std::min(
      limits.bytes, read_limits(group / (is_unified ? "memory.max" : "memory.limit_in_bytes"))[0]);
}

}  // namespace

CgroupLimits read_cgroup_limits(const std::filesystem::path& root) {
  CgroupLimits limits;
  std::ifstream list(root / "proc/self/cgroup");
  // Each line is "number:controllers:path", and version 2 has no controllers there.
  for (std::string number, controllers, path; std::getline(list, number, ':') &&
                                              std::getline(list, controllers, ':') &&
                                              std::getline(list, path);) {
    const bool is_unified = controllers.empty();
    const std::string names = "," + controllers + ",";
    if (!is_unified && names.find(",cpu,") == std::string::npos &&
        names.find(",memory,") == std::string::npos)
      continue;
    // Inside a container, the top of the tree may be the process's own group.
    std::filesystem::path group = root / "sys/fs/cgroup" / controllers;
    tighten(limits, group, is_unified);
    for (const auto& part : std::filesystem::path(path).relative_path()) {
      if (part == "..") break;
      tighten(limits, group /= part, is_unified);
    }
  }
  return limits;
}

}  // namespace reschur
