#pragma once

#include <algorithm>
#include <vector>

#include "reschur/core/machine.hpp"
#include "reschur/factorization/blas.hpp"

namespace reschur {

template <class Work>
double median_seconds(int repeats, Work work) {
  std::vector<double> times;
  for (int k = 0; k < repeats; ++k) {
    const Stopwatch stopwatch;
    work();
    times.push_back(stopwatch.seconds());
  }
  std::ranges::sort(times);
  return times[repeats / 2];
}

/// In bytes a second, for reading an array far larger than the caches.
inline double bandwidth(int threads) {
  constexpr Index side = 8000;
  const std::vector<double> array(std::size_t{side} * side, 1);
  const std::vector<double> ones(side, 1);
  std::vector<double> sums(side);
  const BlasThreads blas(threads);
  return 8.0 * side * side / median_seconds(7, [&] {
           cblas_dgemv(CblasColMajor, CblasTrans, side, side, 1, array.data(), side, ones.data(), 1,
                       0, sums.data(), 1);
         });
}

}  // namespace reschur
