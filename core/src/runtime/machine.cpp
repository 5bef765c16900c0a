#include "reschur/core/machine.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "reschur/core/host/platform.hpp"
#include "reschur/core/vectorised.hpp"
#include "runtime/cgroups.hpp"

namespace reschur {
namespace {

/// What the machine and the container allow.
struct Limits {
  Limits() {
    const CgroupLimits group = read_cgroup_limits();
    threads = std::ceil(group.processors);
    bytes = std::min(bytes, group.bytes);
  }

  double threads;
  double bytes = static_cast<double>(sysconf(_SC_PAGESIZE) * sysconf(_SC_PHYS_PAGES));
  Stopwatch age;
};

/// Reading them takes longer than a tiny solve, so they are read at most once a second.
const Limits& recent_limits() {
  thread_local Limits limits;
  if (limits.age.seconds() > 1) limits = {};
  return limits;
}

VectorUnit find_vector_unit() {
#ifdef __x86_64__
  __builtin_cpu_init();
  if (!(__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
        __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2")))
    return VectorUnit::basic;
  return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") &&
                 __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw")
             ? VectorUnit::avx512
             : VectorUnit::avx2;
#else
  return VectorUnit::basic;
#endif
}

}  // namespace

const VectorUnit vector_unit = find_vector_unit();

int available_threads() {
  int threads = platform::processors();
  // A scheduler gives a job its share so. Of a list, the first number is for the outermost loops.
  if (const char* text = std::getenv("OMP_NUM_THREADS")) {
    const long share = std::strtol(text, nullptr, 10);
    if (share > 0 && share < threads) threads = static_cast<int>(share);
  }
  return static_cast<int>(std::max(1.0, std::min<double>(threads, recent_limits().threads)));
}

double available_memory(int threads) {
  double bytes = recent_limits().bytes;
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
    const double left =
        std::max(0.0, static_cast<double>(limit.rlim_cur) - platform::mapped_bytes());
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
