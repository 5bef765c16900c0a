#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "reschur/factorization/blas.hpp"

namespace reschur {

/// The positive pivot to use, given the computed one times its promised sign, and the total
/// magnitude of the terms that it was summed from. One that is lost in their rounding error is
/// replaced, which perturbs the matrix in a direction where it is numerically singular.
template <class T>
double repaired_pivot(double pivot, double magnitude) {
  constexpr double epsilon = std::numeric_limits<T>::epsilon();
  if (pivot > 2 * epsilon * magnitude) return pivot;
  // The stand-in is this many roundings, so that the rows below it keep three digits. An empty row
  // gets one whose root and reciprocal are still normal numbers in single precision.
  constexpr double roundings = 1e3;
  constexpr double least = 1e-30;
  return std::max({std::abs(pivot), roundings * epsilon * magnitude, least});
}

/// Overwrites the lower triangle of a dense block by L, where the block is L Σ Lᵀ and Σ is the
/// diagonal of `signs`. `magnitudes` holds each diagonal entry's, as repaired_pivot wants it, and
/// is overwritten. Returns the first repaired pivot's place, or −1.
template <class T>
int signed_cholesky(blas::Block<T> block, const signed char* signs, double* magnitudes);

/// Turns the rows under a factored block into their part of L.
template <class T>
void eliminate_rows(blas::Block<T> rows, blas::Block<T> factored, const signed char* signs);

}  // namespace reschur
