#include "active_set/column_basis.hpp"

#include <algorithm>
#include <cmath>

#include "active_set/short_vectors.hpp"
#include "reschur/core/check.hpp"

namespace reschur {
namespace {

/// Of a column's squared norm. A remainder below the first has lost a digit or more of its
/// orthogonality, which a second pass restores. One below the second counts as none.
constexpr double cancelled_squares = 1e-2;
constexpr double dependent_squares = 1e-22;

}  // namespace

void ColumnBasis::clear(Index rows) {
  size_ = 0;
  if (rows == rows_) return;
  rows_ = 0;
  u_ = make_sparing_array<double>(static_cast<std::size_t>(rows) * rows);
  r_ = make_sparing_array<double>(static_cast<std::size_t>(rows) * rows);
  rows_ = rows;
}

void ColumnBasis::add_projection(std::span<const double> v, std::span<double> coefficients) const {
  if (rows_ < least_blas_length) {
    for (Index k = 0; k < size_; ++k) coefficients[k] += dot_of(u(k), v.data(), rows_);
    return;
  }
  cblas_dgemv(CblasColMajor, CblasTrans, rows_, size_, 1, u_.get(), rows_, v.data(), 1, 1,
              coefficients.data(), 1);
}

void ColumnBasis::add_combination(double factor, std::span<const double> coefficients,
                                  std::span<double> v) const {
  if (rows_ < least_blas_length) {
    for (Index k = 0; k < size_; ++k) add_multiple(factor * coefficients[k], u(k), v.data(), rows_);
    return;
  }
  cblas_dgemv(CblasColMajor, CblasNoTrans, rows_, size_, factor, u_.get(), rows_,
              coefficients.data(), 1, 1, v.data(), 1);
}

double ColumnBasis::split(std::span<double> v, std::span<double> coefficients) {
  const auto squares = [&] { return dot_of(v.data(), v.data(), rows_); };
  const auto take_out = [&](std::span<double> parts) {
    std::fill_n(parts.begin(), size_, 0);
    add_projection(v, parts);
    add_combination(-1, parts, v);
    return squares();
  };
  const double whole = squares();
  double left = take_out(coefficients);
  if (left < cancelled_squares * whole) {
    second_pass_.resize(size_);
    left = take_out(second_pass_);
    for (Index k = 0; k < size_; ++k) coefficients[k] += second_pass_[k];
  }
  return size_ < rows_ && left > dependent_squares * whole ? left : 0;
}

void ColumnBasis::append(std::span<const double> remainder, double squares,
                         std::span<const double> coefficients) {
  RESCHUR_CHECK(size_ < rows_ && squares > 0);
  const double norm = std::sqrt(squares);
  std::ranges::transform(remainder, u(size_), [=](double entry) { return entry / norm; });
  *std::copy_n(coefficients.begin(), size_, r(size_)) = norm;
  ++size_;
}

/// The later columns move up, and Givens rotations clear what that puts below the diagonal.
void ColumnBasis::remove(Index column) {
  --size_;
  for (Index k = column; k < size_; ++k) std::copy_n(r(k + 1), k + 2, r(k));
  for (Index k = column; k < size_; ++k) {
    // With two arguments it would be the C library's, and the wheel would need glibc 2.35.
    const double length = std::hypot(r(k)[k], r(k)[k + 1], 0.0);
    const double cosine = r(k)[k] / length;
    const double sine = r(k)[k + 1] / length;
    cblas_drot(size_ - k, r(k) + k, rows_, r(k) + k + 1, rows_, cosine, sine);
    cblas_drot(rows_, u(k), 1, u(k + 1), 1, cosine, sine);
  }
}

/// They are the column's entries in the inverse of RᵀR, over its diagonal entry.
void ColumnBasis::express(Index column, std::span<double> coefficients) const {
  std::fill_n(coefficients.begin(), size_, 0);
  coefficients[column] = 1;
  solve_transposed(coefficients);
  solve(coefficients);
  cblas_dscal(size_, -1 / coefficients[column], coefficients.data(), 1);
}

/// OpenBLAS's dtrsv takes a lock that all threads share.
void ColumnBasis::solve(std::span<double> v) const {
  for (Index k = size_ - 1; k >= 0; --k) {
    v[k] /= r(k)[k];
    add_multiple(-v[k], r(k), v.data(), k);
  }
}

void ColumnBasis::solve_transposed(std::span<double> v) const {
  for (Index k = 0; k < size_; ++k) v[k] = (v[k] - dot_of(r(k), v.data(), k)) / r(k)[k];
}

}  // namespace reschur
