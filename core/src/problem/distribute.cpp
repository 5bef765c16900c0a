#include "reschur/core/compressed.hpp"
#include "reschur/core/dense_symmetric.hpp"
#include "reschur/core/error.hpp"
#include "reschur/core/validate.hpp"

namespace reschur {
namespace {

CompressedMatrix cleaned(CompressedMatrix matrix, Index lines) {
  matrix.starts.resize(lines + 1, 0);
  sort_and_merge(matrix);
  drop_zeros(matrix);
  return matrix;
}

SparseMatrix spread(CompressedMatrix root_rows, const Layout& rows, const Layout& columns) {
  if (!rows.communicator().is_distributed()) return {rows, columns, std::move(root_rows)};
  return assemble(rows, columns, to_triplets(root_rows));
}

Vector spread(const std::vector<double>& root_values, const Layout& layout) {
  Vector result(layout);
  layout.scatter(root_values, result.local());
  return result;
}

}  // namespace

CompressedMatrix whole_hessian(const Problem& problem) {
  CompressedMatrix q = cleaned(copy_matrix(problem.q), problem.columns());
  if (problem.q_symmetry == Symmetry::whole) return q;
  std::vector<Triplet> triplets = to_triplets(q);
  bool above = false;
  bool below = false;
  for_each_entry(q, [&](Index column, Index row, double value) {
    above = above || row < column;
    below = below || row > column;
    if (row != column) triplets.push_back({row, column, value});
  });
  if (above && below) {
    throw Error("Q is declared as a triangle, but has entries on both sides of its diagonal");
  }
  return compress(triplets, problem.columns());
}

DistributedProblem distribute(const Problem& problem, const Communicator& communicator) {
  CompressedMatrix q_rows;
  CompressedMatrix a_rows;
  std::optional<SparseMatrix> dense;
  communicator.agree([&] {
    if (!communicator.is_root()) return;
    validate_shape(problem);
    if (!communicator.is_distributed()) {
      dense = dense_hessian({problem.q.starts, problem.q.indices, problem.q.values},
                            problem.q_symmetry == Symmetry::triangle);
    }
    if (!dense) q_rows = whole_hessian(problem);
    a_rows = cleaned(transpose(problem.a, problem.rows()), problem.rows());
  });
  const Layout columns =
      Layout::even(communicator.broadcast_value(problem.columns()), communicator);
  const Layout rows = Layout::even(communicator.broadcast_value(problem.rows()), communicator);
  return {
      dense ? SparseMatrix(columns, *dense->dense()) : spread(std::move(q_rows), columns, columns),
      spread(problem.c, columns),
      communicator.broadcast_value(problem.constant),
      communicator.broadcast_value(problem.sense),
      spread(std::move(a_rows), rows, columns),
      spread(problem.row_lower, rows),
      spread(problem.row_upper, rows),
      spread(problem.lower, columns),
      spread(problem.upper, columns),
      names_of(problem)};
}

}  // namespace reschur
