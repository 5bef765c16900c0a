#pragma once

#include <cmath>
#include <filesystem>

namespace reschur {

struct CgroupLimits {
  double processors = HUGE_VAL;
  double bytes = HUGE_VAL;
};

/// The tightest limits of the process's control groups, of either version, and of all that hold
/// them. `root` is that of the file system.
CgroupLimits read_cgroup_limits(const std::filesystem::path& root = "/");

}  // namespace reschur
