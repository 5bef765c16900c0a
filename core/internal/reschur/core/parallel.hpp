#pragma once

#include <algorithm>

#include "reschur/core/compressed_matrix.hpp"

namespace reschur {

namespace detail {
void run_tasks(int count, void (*task)(void*, int), void* context);
}

/// Calls work(k) for k = 0..count − 1, on up to `count` threads, and returns when all are done.
/// Task 0 runs on the calling thread. `work` must not throw, or call in_parallel.
///
/// The caller also takes any task that no helper has begun. OpenMP would wait for every thread at
/// each of the thousands of short regions in a solve, which takes milliseconds on a busy machine.
template <class Work>
void in_parallel(int count, Work work) {
  if (count == 1) return work(0);
  detail::run_tasks(
      count, [](void* context, int k) { (*static_cast<Work*>(context))(k); }, &work);
}

/// Where part k of `parts` begins, in begin..end.
inline Index split_point(Index begin, Index end, int k, int parts) {
  return begin + static_cast<Index>(static_cast<long long>(end - begin) * k / parts);
}

/// Lets for_lines() on this thread use several threads, for a scope.
class LoopThreads {
 public:
  explicit LoopThreads(int threads);
  ~LoopThreads();
  LoopThreads(const LoopThreads&) = delete;
  LoopThreads& operator=(const LoopThreads&) = delete;
  static int current();

 private:
  int previous_;
};

/// Calls visit(line) for each line, with the entries shared evenly among threads if they are many.
template <class Visit>
void for_lines(const CompressedMatrix& matrix, Visit visit) {
  constexpr Index least_share = 10000;
  const int parts = matrix.entries() < 2 * least_share
                        ? 1
                        : std::min(LoopThreads::current(), matrix.entries() / least_share);
  const auto first_line = [&](int part) {
    if (part == 0 || part == parts) return part == 0 ? 0 : matrix.lines();
    const Index entry = split_point(0, matrix.entries(), part, parts);
    return static_cast<Index>(std::ranges::lower_bound(matrix.starts, entry) -
                              matrix.starts.begin());
  };
  in_parallel(parts, [&](int part) {
    for (Index line = first_line(part), end = first_line(part + 1); line < end; ++line) visit(line);
  });
}

}  // namespace reschur
