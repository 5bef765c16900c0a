#pragma once

// Dense algebra, as the truth that the sparse code is compared with.

#include <Eigen/Core>

#include "reschur/krylov/kkt_solver.hpp"
#include "support/support.hpp"

namespace reschur::test {

using Dense = Eigen::MatrixXd;
using Column = Eigen::VectorXd;

inline Column as_column(const std::vector<double>& values) {
  return Eigen::Map<const Column>(values.data(), std::ssize(values));
}

Dense inverse(const Dense& matrix);
Eigen::VectorXcd eigenvalues(const Dense& matrix);
/// Ascending, for a matrix whose eigenvalues are real.
Column real_eigenvalues(const Dense& matrix);
double relative_error(const Dense& computed, const Dense& truth);

Dense random_dense(Random& random, int rows, int columns, double density = 1);
CompressedMatrix by_columns(const Dense& matrix);

/// Spread evenly over ranks(); every rank passes the same values.
SparseMatrix spread(const Dense& matrix);
Vector spread(const Column& values, const Layout& layout);
Column whole(const Vector& vector);

/// K = [Q + Θ¹, Aᵀ; A, −Θ²], with A of full row rank.
struct DenseKkt {
  /// The first `inequalities` rows have Θ² > 0. `coupling` is the size of Q's other entries
  /// beside its diagonal ones; below 1, it makes 2I − X definite.
  DenseKkt(Random& random, int n, int m, int inequalities, double coupling = 0.9);

  /// Multiplies each diagonal entry by up to 10^±decades.
  void drift(Random& random, double decades);

  Dense matrix() const;
  /// (1/G, Θ²)
  Column weights() const;
  /// Ã diag(weights) Ãᵀ
  Dense schur(const Column& weights) const;

  /// Attaches the matrices and prepares for the diagonals.
  bool prepare(KktSolver& solver) const;

  Dense q;
  Dense a;
  Column theta1;
  Column theta2;
};

KktSolver make_kkt_solver(const std::string& yaml, const Registry& registry = make_registry());
KktVector to_blocks(const Column& stacked, const KktSystem& system);
Column to_stacked(const KktVector& blocks);
/// The matrix P⁻¹ of a prepared solver.
Dense inverse_preconditioner(KktSolver& solver);

}  // namespace reschur::test
