#pragma once

// BLAS's, but for vectors so short that the call would take longer than the work.

#include <cblas.h>

#include "reschur/core/compressed_matrix.hpp"

namespace reschur {

inline constexpr Index least_blas_length = 24;

inline double dot_of(const double* one, const double* other, Index size) {
  if (size >= least_blas_length) return cblas_ddot(size, one, 1, other, 1);
  double sum = 0;
  for (Index k = 0; k < size; ++k) sum += one[k] * other[k];
  return sum;
}

/// to += factor · from
inline void add_multiple(double factor, const double* from, double* __restrict to, Index size) {
  if (size >= least_blas_length) return cblas_daxpy(size, factor, from, 1, to, 1);
  for (Index k = 0; k < size; ++k) to[k] += factor * from[k];
}

}  // namespace reschur
