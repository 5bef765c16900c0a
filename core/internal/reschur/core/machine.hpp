#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>

namespace reschur {

/// The processors that this process may use, by its affinity, its control groups and
/// OMP_NUM_THREADS.
int available_threads();

/// The bytes that this process can still expect to get, under its own and its container's limits.
double available_memory(int threads);

/// Sets the number of OpenBLAS threads for a scope. The host's setting is restored when the last
/// scope of any thread has ended.
class BlasThreads {
 public:
  explicit BlasThreads(int threads);
  ~BlasThreads();
  BlasThreads(const BlasThreads&) = delete;
  BlasThreads& operator=(const BlasThreads&) = delete;

 private:
  int previous_;
};

class Stopwatch {
 public:
  double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

/// A time limit. Once it is missed, or bound to be, it stays so.
class Deadline {
 public:
  /// The stopwatch must outlive this.
  Deadline(const Stopwatch& stopwatch, double limit) : stopwatch_(stopwatch), limit_(limit) {}
  /// Now, or after so many more seconds.
  bool is_missed(double ahead = 0) {
    return is_missed_ = is_missed_ || (std::isfinite(limit_) && seconds_left() <= ahead);
  }
  double seconds_left() const { return limit_ - stopwatch_.seconds(); }

 private:
  const Stopwatch& stopwatch_;
  double limit_;
  bool is_missed_ = false;
};

/// Work is measured in the seconds that one core of a nominal machine would take. It comes from
/// counts, not from the clock, so decisions based on it repeat exactly and agree between ranks.
namespace work {
/// A flop in a large dense matrix product, in double precision.
inline constexpr double dense_flop = 1 / 35e9;
/// A multiplication and an addition through an index array.
inline constexpr double sparse_entry = 1.3e-9;
/// A byte read once from memory.
inline constexpr double byte = 1 / 10e9;
/// One message between ranks, or one round of a reduction; and each of its bytes.
inline constexpr double message = 2e-6;
inline constexpr double sent_byte = 1 / 4e9;

/// Each further thread gives less than its share, and none does beyond some number.
inline double speedup(int threads) {
  constexpr double thread_efficiency = 0.8;
  constexpr int most_useful_threads = 16;
  return 1 + thread_efficiency * (std::min(threads, most_useful_threads) - 1);
}
/// For work that is bound by memory traffic, which a few threads saturate.
inline double memory_speedup(int threads) {
  constexpr double saturation = 4;
  return std::min(speedup(threads), saturation);
}
}  // namespace work

}  // namespace reschur
