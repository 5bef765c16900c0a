#pragma once

#include <span>
#include <vector>

#include "reschur/factorization/blas.hpp"

namespace reschur {

/// L Σ Lᵀ of a dense symmetric matrix that is so small that calls to BLAS would cost more than its
/// arithmetic. It does not pivot.
class SmallCholesky {
 public:
  /// Beyond this, DenseCholesky is the faster.
  static constexpr int largest_size = 256;

  /// In the units of reschur/core/machine.hpp.
  static double factor_work(double size);
  static double solve_work(double size);

  /// Returns a matrix of zeros, whose lower triangle is to be set. Its first `positive` pivots are
  /// to be positive, and the others negative.
  blas::Block<double> clear(int size, int positive);
  /// Returns the first pivot that had to be repaired, or −1.
  int factor();
  void solve(std::span<double> v) const;
  /// Multiply by L⁻¹, and by L⁻ᵀ.
  void forward(std::span<double> v) const;
  void backward(std::span<double> v) const;
  double bytes() const { return sizeof(double) * static_cast<double>(space_.size()); }

 private:
  std::vector<double> space_;
  std::vector<signed char> signs_;
  blas::Block<double> block_{};
};

}  // namespace reschur
