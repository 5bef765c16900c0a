#include "reschur/core/machine.hpp"

#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <fstream>
#include "runtime/cgroups.hpp"

namespace reschur {
namespace {

/// The number that a system file starts with, or `otherwise`.
double read_number(const char* path, double otherwise) {
  std::ifstream file(path);
  long long value = 0;
  return file >> value ? static_cast<double>(value) : otherwise;
}

/// What the machine and the container allow.
struct Limits {
  Limits() {
    const CgroupLimits group = read_cgroup_limits();
    threads = static_cast<long long>(std::min<double>(CPU_SETSIZE, std::ceil(group.processors)));
    bytes = std::min(bytes, group.bytes);
  }

  long long threads = CPU_SETSIZE;
  double page = static_cast<double>(sysconf(_SC_PAGESIZE));
  double bytes = page * static_cast<double>(sysconf(_SC_PHYS_PAGES));
  Stopwatch age;
};

/// Reading them takes longer than a tiny solve, so they are read at most once a second.
const Limits& recent_limits() {
  thread_local Limits limits;
  if (limits.age.seconds() > 1) limits = {};
  return limits;
}

}  // namespace

int available_threads() {
  cpu_set_t set;
  int threads = sched_getaffinity(0, sizeof set, &set) == 0 ? CPU_COUNT(&set) : 1;
  // A scheduler gives a job its share so. Of a list, the first number is for the outermost loops.
  if (const char* text = std::getenv("OMP_NUM_THREADS")) {
    const long share = std::strtol(text, nullptr, 10);
    if (share > 0 && share < threads) threads = static_cast<int>(share);
  }
  return static_cast<int>(std::max(1LL, std::min<long long>(threads, recent_limits().threads)));
}

double available_memory(int threads) {
  const double page = recent_limits().page;
  double bytes = recent_limits().bytes;
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
    const double mapped = page * read_number("/proc/self/statm", 0);
    const double left = std::max(0.0, static_cast<double>(limit.rlim_cur) - mapped);
    // Each thread maps a stack, a heap and an OpenBLAS buffer. OpenBLAS hangs if it gets none.
    // Those are typically 8, 64 and 128 MiB. A hundredth is offered anyway, for small models.
    constexpr double bytes_per_thread = 210e6;
    constexpr double least_share_divisor = 100;
    bytes =
        std::min(bytes, std::max(left / least_share_divisor, left - bytes_per_thread * threads));
  }
  return bytes;
}

}  // namespace reschur
