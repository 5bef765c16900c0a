#pragma once

#include <vector>

#include "backends/triangular.hpp"

namespace reschur {

/// Restores what a single-precision factor cannot resolve. That factor is of M + σD, where D is the
/// diagonal of the definite matrix M, so it is wrong only in the few directions with Mv = λDv and
/// λ ≲ σ. Block inverse iteration finds those in double precision, and
///     M⁻¹ ≈ (M + σD)⁻¹ + Σ (1/λ − 1/(λ + σ)) v vᵀ,   vᵀDv = 1.
/// The sum is definite, and cannot overshoot by much, however rough the directions are.
class Deflation {
 public:
  /// σ, a few times the rounding error of the factorisation.
  static constexpr double shift = 5e-7;

  /// Starts from the directions of the matrix before. False if more than `max_width` are needed.
  bool find(const SymmetricMatrix& matrix, TriangularSolver& shifted, Index max_width);
  /// Solves with the shifted factor and the correction.
  void solve(TriangularSolver& shifted, std::span<double> vectors, Index count);

 private:
  bool iterate(const SymmetricMatrix& matrix, TriangularSolver& shifted);

  Index size_ = 0;
  Index width_ = 0;
  /// By columns, for ascending λ.
  std::vector<double> basis_;
  std::vector<double> eigenvalues_;
  /// Of the leading columns, which are the ones that need correcting.
  std::vector<double> weights_;
  std::vector<double> products_;
};

}  // namespace reschur
