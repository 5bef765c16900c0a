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

/// In place of a promised sign: the pivot keeps its own, which then replaces this.
inline constexpr signed char any_sign = 0;

inline signed char settled_sign(signed char promised, double pivot) {
  return promised != any_sign ? promised : static_cast<signed char>(pivot < 0 ? -1 : 1);
}

/// Where `leads` is set, this column and the next are a 2 × 2 pivot, with the signs + and −. The
/// factorisation finds the plane rotation that makes it diagonal.
struct Rotation {
  template <class T>
  void apply(T& first, T& second) const {
    const double turned = cosine * first + sine * second;
    second = static_cast<T>(cosine * second - sine * first);
    first = static_cast<T>(turned);
  }
  Rotation inverse() const { return {leads, cosine, -sine}; }

  bool leads = false;
  double cosine = 1;
  double sine = 0;
};

/// Jacobi's rotation, for columns j and j + 1 once they have all their updates. `sign` is
/// the first one's.
template <class T>
void diagonalise_pair(blas::Block<T> a, int j, signed char sign, double* magnitudes,
                      Rotation& rotation) {
  const double coupling = a(j + 1, j);
  double half_gap = (a(j, j) - a(j + 1, j + 1)) / 2;
  if (sign != any_sign) half_gap = std::max(0.0, half_gap);
  const double root = std::sqrt(half_gap * half_gap + coupling * coupling);
  const double tangent = coupling == 0 ? 0 : coupling / (half_gap + std::copysign(root, half_gap));
  rotation.cosine = 1 / std::sqrt(1 + tangent * tangent);
  rotation.sine = tangent * rotation.cosine;
  a(j, j) += static_cast<T>(tangent * coupling);
  a(j + 1, j + 1) -= static_cast<T>(tangent * coupling);
  a(j + 1, j) = 0;
  for (const int k : {j, j + 1}) magnitudes[k] += std::abs(tangent * coupling);
  for (int k = 0; k < j; ++k) rotation.apply(a(j, k), a(j + 1, k));
  for (int i = j + 2; i < a.rows; ++i) rotation.apply(a(i, j), a(i, j + 1));
}

/// Overwrites the lower triangle of a dense block by L, where the block is L Σ Lᵀ and Σ is the
/// diagonal of `signs`. `magnitudes` holds each diagonal entry's, as repaired_pivot wants it, and
/// is overwritten. Returns the first repaired pivot's place, or −1. With rotations R, one for each
/// column, L Σ Lᵀ is R times the block times Rᵀ.
template <class T>
int signed_cholesky(blas::Block<T> block, signed char* signs, double* magnitudes,
                    Rotation* rotations = nullptr);

/// Turns the rows under a factored block into their part of L.
template <class T>
void eliminate_rows(blas::Block<T> rows, blas::Block<T> factored, const signed char* signs,
                    const Rotation* rotations = nullptr);

}  // namespace reschur
