#pragma once

#include <array>
#include <optional>

#include "reschur/core/sparse_matrix.hpp"

namespace reschur {

/// A vector with the two blocks of a KKT system: one entry for each variable, one for each row.
struct KktVector {
  Vector x;
  Vector y;

  void fill(double value);
  /// this += factor · other
  void add(double factor, const KktVector& other);
  /// Collective.
  double dot(const KktVector& other) const;
  double max_norm() const;
};

/// For loops over the two blocks: `for (auto block : both_blocks) use(v.*block);`
inline constexpr std::array both_blocks{&KktVector::x, &KktVector::y};

/// The matrix of one interior point iteration:
///     K = [ Q + Θ¹   Aᵀ  ]
///         [ A       −Θ² ]
/// Q is symmetric, positive semidefinite and given whole. Only the diagonals change between
/// iterations: Θ¹ ≥ 0 with diag(Q) + Θ¹ > 0, and Θ² ≥ 0.
struct KktSystem {
  /// Starts with Θ¹ = I and Θ² = 0. Collective.
  KktSystem(const SparseMatrix& hessian, const SparseMatrix& constraints);
  /// For callers that have Aᵀ already.
  KktSystem(SparseMatrix hessian, SparseMatrix constraints, SparseMatrix constraints_transposed);

  const Communicator& communicator() const { return theta1.communicator(); }
  /// A zero vector of the right shape.
  KktVector make_vector() const { return {Vector(a.columns()), Vector(a.rows())}; }
  /// result = K v. Collective; does not allocate on one rank.
  void apply(const KktVector& v, KktVector& result) const;
  /// If Q or A was given as an operator. Then only apply() has K itself, and the matrices below are
  /// the approximations that preconditioners are made from.
  bool has_operators() const { return operators_.has_value(); }

  SparseMatrix q;
  SparseMatrix a;
  SparseMatrix a_transposed;
  Vector q_diagonal;
  Vector theta1;
  Vector theta2;
  /// The multiples of I in Θ¹ and Θ² that only regularise. A variable whose Θ¹ is no larger counts
  /// as free, and a row whose Θ² is no larger as an equality.
  double primal_regularization = 0;
  double dual_regularization = 0;
  /// If the model has been scaled, what variables and multipliers that are 1 everywhere have
  /// become. Multigrid takes them to be smooth.
  std::optional<KktVector> smooth;

 private:
  mutable Vector scratch_;
  /// Q, A and Aᵀ
  std::optional<std::array<SparseMatrix, 3>> operators_;
};

}  // namespace reschur
