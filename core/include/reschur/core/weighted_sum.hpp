#pragma once

#include <optional>
#include <vector>

#include "reschur/core/sparse_matrix.hpp"

namespace reschur {

/// Two rows of a quasi-definite matrix whose own pivots may be next to nothing, but which have a
/// sizeable entry in common. Taken together, they make a stable 2 × 2 pivot.
struct PivotPair {
  Index positive;
  Index negative;
};

/// A symmetric matrix that is a fixed part plus weighted outer products:
///     M = F + diag(diagonal) + Σ_k weights[k] v_k v_kᵀ.
/// Only `diagonal` and `weights` change between the iterations of an interior point method. In the
/// Schur complement the terms v_k are the columns of A; in the primal form, its rows.
struct WeightedSum {
  /// Starts with zero weights and a zero diagonal. Collective, as are the functions below.
  WeightedSum(SparseMatrix vectors, SparseMatrix vectors_transposed);

  /// How the vectors that M acts on are spread.
  const Layout& layout() const { return terms.columns(); }
  /// result = M v
  void apply(const Vector& v, Vector& result) const;
  /// That of M, with every part in it.
  Vector whole_diagonal() const;

  /// F, with both triangles.
  std::optional<SparseMatrix> fixed;
  /// Row k is v_k.
  SparseMatrix terms;
  SparseMatrix terms_transposed;
  Vector weights;
  Vector diagonal;
  /// An entry of `diagonal` that is no larger only regularises, and is never corrected.
  double regularization = 0;
  /// For a quasi-definite M, the sign of each global row's pivot. Empty if M is positive definite.
  std::vector<signed char> signs;
  /// On one rank, rows that a factorization had better take together. No two pairs share a row.
  std::vector<PivotPair> pairs;
  /// The parts of KktSystem::smooth for the unknowns of M, and for its terms.
  std::optional<Vector> smooth;
  std::optional<Vector> smooth_terms;

 private:
  mutable Vector term_scratch_;
  mutable Vector scratch_;
};

}  // namespace reschur
