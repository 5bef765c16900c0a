#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <exception>
#include <functional>
#include <numeric>

#include "reschur/core/compressed_matrix.hpp"

namespace reschur {

namespace detail {
void run_tasks(int count, void (*task)(void*, int), void* context);
}

/// Calls work(k) for k = 0..count − 1, on up to `count` threads, and returns when all are done.
/// Task 0 runs on the calling thread. `work` must not throw, or call in_parallel; the loops
/// below stay on one thread inside it.
///
/// The caller also takes any task that no helper has begun. OpenMP would wait for every thread at
/// each of the thousands of short regions in a solve, which takes milliseconds on a busy machine.
template <class Work>
void in_parallel(int count, Work work) {
  if (count == 1) return work(0);
  detail::run_tasks(
      count, [](void* context, int k) { (*static_cast<Work*>(context))(k); }, &work);
}

/// The same for work that may throw. The exception of the lowest task is thrown again.
template <class Work>
void try_in_parallel(int count, Work work) {
  if (count == 1) return work(0);
  std::vector<std::exception_ptr> failures(count);
  in_parallel(count, [&](int k) {
    try {
      work(k);
    } catch (...) {
      failures[k] = std::current_exception();
    }
  });
  for (const auto& failure : failures) {
    if (failure) std::rethrow_exception(failure);
  }
}

/// Where part k of `parts` begins, in begin..end.
inline Index split_point(Index begin, Index end, int k, int parts) {
  return begin + static_cast<Index>(static_cast<long long>(end - begin) * k / parts);
}

/// Calls work(from, to, k) for each of those parts, as in_parallel() does.
template <class Work>
void in_shares(int parts, Index begin, Index end, Work work) {
  in_parallel(parts, [&](int k) {
    work(split_point(begin, end, k, parts), split_point(begin, end, k + 1, parts), k);
  });
}

/// Lets the loops below use several threads, for a scope on this thread.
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

/// These loops are bound by memory traffic, which fewer threads than this saturate.
inline constexpr int most_loop_threads = 32;

/// The threads for a loop over so many entries. A thread's share takes several microseconds, to
/// repay handing it over.
inline int loop_threads(std::ptrdiff_t entries) {
  constexpr std::ptrdiff_t least_share = 6000;
  if (entries < 2 * least_share) return 1;
  return static_cast<int>(
      std::min<std::ptrdiff_t>({LoopThreads::current(), most_loop_threads, entries / least_share}));
}

/// Calls work(begin, end) for ranges that make up 0..size − 1.
template <class Work>
void for_ranges(Index size, Work work) {
  const int parts = loop_threads(size);
  if (parts == 1) return work(0, size);
  in_shares(parts, 0, size, [&](Index begin, Index end, int) { work(begin, end); });
}

/// Merges what work(k) returns for k = 0..parts − 1, in order, so that results repeat.
template <class Work, class Merge>
auto fold_parts(int parts, Work work, Merge merge) {
  if (parts == 1) return work(0);
  std::array<decltype(work(0)), most_loop_threads> results;
  in_parallel(parts, [&](int part) { results[part] = work(part); });
  return std::accumulate(results.begin() + 1, results.begin() + parts, results[0], merge);
}

/// The same for work(begin, end), over ranges that make up 0..size − 1.
template <class Work, class Merge>
auto fold_ranges(Index size, Work work, Merge merge) {
  const int parts = loop_threads(size);
  if (parts == 1) return work(0, size);
  const auto of_part = [&](int part) {
    return work(split_point(0, size, part, parts), split_point(0, size, part + 1, parts));
  };
  return fold_parts(parts, of_part, merge);
}

/// Calls visit(k) for k = 0..size − 1. No call may read what another writes.
template <class Visit>
void for_indices(Index size, Visit visit) {
  for_ranges(size, [visit](Index begin, Index end) {
#pragma omp simd
    for (Index k = begin; k < end; ++k) visit(k);
  });
}

namespace detail {

/// A reduction has so many partial results, since each addition must wait for the one before it.
inline constexpr int lanes = 8;

template <class Add>
void in_lanes(Index begin, Index end, Add add) {
  for (; end - begin >= lanes; begin += lanes) {
#pragma omp simd
    for (int lane = 0; lane < lanes; ++lane) add(lane, begin + lane);
  }
  for (; begin < end; ++begin) add(0, begin);
}

}  // namespace detail

/// The same, and returns the sum of what the calls return.
template <class Term>
double sum_over(Index size, Term term) {
  const auto work = [term](Index begin, Index end) {
    double sums[detail::lanes]{};
    detail::in_lanes(begin, end, [&sums, term](int lane, Index k) { sums[lane] += term(k); });
    return std::accumulate(std::begin(sums), std::end(sums), 0.0);
  };
  return fold_ranges(size, work, std::plus());
}

/// Or the largest of that and zero. It is infinite if a call returns NaN.
template <class Term>
double largest_over(Index size, Term term) {
  const auto work = [term](Index begin, Index end) {
    double largest[detail::lanes]{};
    double sums[detail::lanes]{};  // A maximum forgets a NaN; a sum does not.
    detail::in_lanes(begin, end, [&largest, &sums, term](int lane, Index k) {
      const double value = term(k);
      const double most = largest[lane];
      largest[lane] = value > most ? value : most;
      sums[lane] += value;
    });
    return std::isnan(std::accumulate(std::begin(sums), std::end(sums), 0.0))
               ? HUGE_VAL
               : *std::max_element(std::begin(largest), std::end(largest));
  };
  return fold_ranges(size, work, [](double a, double b) { return std::max(a, b); });
}

/// Where part k of a matrix's lines begins, if the parts are to take equally long to read.
inline Index split_lines(const CompressedMatrix& matrix, int k, int parts) {
  if (k == 0 || k == parts) return k == 0 ? 0 : matrix.lines();
  // Beginning a line costs about as much as two of its entries.
  const auto work_before = [&](Index line) { return matrix.starts[line] + 2.0 * line; };
  const double wanted = work_before(matrix.lines()) * k / parts;
  Index low = 0;
  for (Index high = matrix.lines(); low < high;) {
    const Index middle = low + (high - low) / 2;
    work_before(middle) < wanted ? low = middle + 1 : high = middle;
  }
  return low;
}

/// Calls visit(line) for each line, with the entries shared evenly among threads if they are many.
template <class Visit>
void for_lines(const CompressedMatrix& matrix, Visit visit) {
  const int parts = loop_threads(std::ssize(matrix.indices) + matrix.lines());
  in_parallel(parts, [&matrix, parts, visit](int part) {
    const Index end = split_lines(matrix, part + 1, parts);
    for (Index line = split_lines(matrix, part, parts); line < end; ++line) visit(line);
  });
}

}  // namespace reschur
