#include "support/dense.hpp"

#include <Eigen/Eigenvalues>
#include <Eigen/LU>

namespace reschur::test {

Dense inverse(const Dense& matrix) { return matrix.partialPivLu().inverse(); }

Eigen::VectorXcd eigenvalues(const Dense& matrix) {
  return Eigen::EigenSolver<Dense>(matrix, false).eigenvalues();
}

Column real_eigenvalues(const Dense& matrix) {
  Column values = eigenvalues(matrix).real();
  std::sort(values.begin(), values.end());
  return values;
}

double relative_error(const Dense& computed, const Dense& truth) {
  return (computed - truth).norm() / truth.norm();
}

Dense random_dense(Random& random, int rows, int columns, double density) {
  Dense matrix(rows, columns);
  for (double& entry : matrix.reshaped()) entry = random.chance(density) ? random.uniform() : 0;
  return matrix;
}

CompressedMatrix by_columns(const Dense& matrix) {
  CompressedMatrix result;
  for (int j = 0; j < matrix.cols(); ++j) {
    for (int i = 0; i < matrix.rows(); ++i) {
      if (matrix(i, j) != 0) result.append(i, matrix(i, j));
    }
    result.end_line();
  }
  return result;
}

SparseMatrix spread(const Dense& matrix) {
  const Layout rows = Layout::even(static_cast<Index>(matrix.rows()), ranks());
  return {rows, Layout::even(static_cast<Index>(matrix.cols()), ranks()),
          by_columns(matrix.middleRows(rows.first(), rows.size()).transpose())};
}

Vector spread(const Column& values, const Layout& layout) {
  return {layout, std::span(values.data(), values.size()).subspan(layout.first())};
}

Column whole(const Vector& vector) {
  std::vector<double> values = vector.gather();
  vector.communicator().broadcast(values);
  return Eigen::Map<Column>(values.data(), std::ssize(values));
}

DenseKkt::DenseKkt(Random& random, int n, int m, int inequalities, double coupling)
    : q(random_dense(random, n, n, 0.1)),
      a(random_dense(random, m, n, 0.15)),
      theta1(n),
      theta2(m) {
  q += Dense(q.transpose());
  q.diagonal().setZero();
  const Column sums = q.cwiseAbs().rowwise().sum();
  q *= coupling;
  q.diagonal() = sums;
  a.diagonal().array() += 3;
  theta1.setOnes();
  theta2.setZero();
  theta2.head(inequalities).setOnes();
  drift(random, 1);
}

void DenseKkt::drift(Random& random, double decades) {
  for (double& entry : theta1) entry *= random.magnitude(decades);
  for (double& entry : theta2) entry *= random.magnitude(decades);
}

Dense DenseKkt::matrix() const {
  Dense k(a.cols() + a.rows(), a.cols() + a.rows());
  k << q + Dense(theta1.asDiagonal()), a.transpose(), a, -Dense(theta2.asDiagonal());
  return k;
}

Column DenseKkt::weights() const {
  Column w(a.cols() + a.rows());
  w << (q.diagonal() + theta1).cwiseInverse(), theta2;
  return w;
}

Dense DenseKkt::schur(const Column& weights) const {
  return a * weights.head(a.cols()).asDiagonal() * a.transpose() +
         Dense(weights.tail(a.rows()).asDiagonal());
}

bool DenseKkt::prepare(KktSolver& solver) const {
  KktSystem system(spread(q), spread(a));
  system.theta1 = spread(theta1, system.a.columns());
  system.theta2 = spread(theta2, system.a.rows());
  solver.attach(std::move(system));
  return solver.prepare();
}

KktSolver make_kkt_solver(const std::string& yaml, const Registry& registry) {
  return {Config::from_yaml(yaml), registry, ranks()};
}

KktVector to_blocks(const Column& stacked, const KktSystem& system) {
  return {spread(stacked.head(system.a.columns().global_size()), system.a.columns()),
          spread(stacked.tail(system.a.rows().global_size()), system.a.rows())};
}

Column to_stacked(const KktVector& blocks) {
  const Column x = whole(blocks.x);
  const Column y = whole(blocks.y);
  Column stacked(x.size() + y.size());
  stacked << x, y;
  return stacked;
}

Dense inverse_preconditioner(KktSolver& solver) {
  const KktSystem& system = solver.system();
  const Index size = system.a.columns().global_size() + system.a.rows().global_size();
  Dense result(size, size);
  KktVector image = system.make_vector();
  for (Index k = 0; k < size; ++k) {
    solver.precondition(to_blocks(Column::Unit(size, k), system), image);
    result.col(k) = to_stacked(image);
  }
  return result;
}

}  // namespace reschur::test
