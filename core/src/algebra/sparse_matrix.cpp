#include "reschur/core/sparse_matrix.hpp"

#include "algebra/tpetra.hpp"
#include "reschur/core/check.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/parallel.hpp"

namespace reschur {

struct SparseMatrix::State {
  Layout rows;
  Layout columns;
  CompressedMatrix local_rows;
  double global_entries = 0;
  std::shared_ptr<detail::TpetraMatrix> tpetra;
};

SparseMatrix::SparseMatrix(const Layout& rows, const Layout& columns, CompressedMatrix local_rows) {
  const double entries = rows.communicator().sum(local_rows.entries());
  const auto state = std::make_shared<State>(State{rows, columns, std::move(local_rows), entries});
  state_ = state;
  if (rows.communicator().is_distributed()) state->tpetra = detail::make_matrix(*this);
}

/// A default-constructed matrix answers with the layout that all such matrices share, by which
/// validate_layouts() knows it.
const Layout& SparseMatrix::rows() const {
  static const Layout unset;
  return state_ ? state_->rows : unset;
}

const Layout& SparseMatrix::columns() const { return state_ ? state_->columns : rows(); }
const CompressedMatrix& SparseMatrix::local_rows() const { return state_->local_rows; }
double SparseMatrix::global_entries() const { return state_->global_entries; }

void SparseMatrix::apply(const Vector& x, Vector& y) const {
  RESCHUR_CHECK(x.size() == columns().size() && y.size() == rows().size());
  if (global_entries() == 0) {
    y.fill(0);
  } else if (state_->tpetra) {
    detail::apply(*state_->tpetra, *x.tpetra(), *y.tpetra());
  } else {
    const CompressedMatrix& matrix = local_rows();
    const double* from = x.local().data();
    double* to = y.local().data();
    for_lines(matrix, [&matrix, from, to](Index i) { to[i] = line_dot(matrix, i, from); });
  }
}

SparseMatrix SparseMatrix::transposed() const {
  if (!state_->tpetra) return {columns(), rows(), transpose(local_rows(), columns().size())};
  std::vector<Triplet> triplets = to_triplets(local_rows());
  for (Triplet& entry : triplets) entry = {entry.index, rows().first() + entry.line, entry.value};
  return assemble(columns(), rows(), triplets);
}

SparseMatrix SparseMatrix::scaled(const Vector& left, const Vector& right) const {
  RESCHUR_CHECK(left.size() == rows().size() && right.size() == columns().size());
  CompressedMatrix matrix = local_rows();
  const auto factors = fetch(right);
  const auto slot = slots();
  for (Index i = 0; i < matrix.lines(); ++i) {
    for (Index p = matrix.starts[i]; p < matrix.starts[i + 1]; ++p) {
      matrix.values[p] *= left[i] * factors[slot[p]];
    }
  }
  return {rows(), columns(), std::move(matrix)};
}

Vector SparseMatrix::diagonal() const {
  Vector result(rows());
  const Index first = rows().first();
  for (Index i = 0; i < result.size(); ++i) {
    const Index place = find_entry(local_rows(), i, first + i);
    if (place >= 0) result[i] = local_rows().values[place];
  }
  return result;
}

std::span<const double> SparseMatrix::fetch(const Vector& x) const {
  return state_->tpetra ? detail::fetch(*state_->tpetra, *x.tpetra()) : x.local();
}

std::span<const Index> SparseMatrix::slots() const {
  return state_->tpetra ? detail::slots(*state_->tpetra) : local_rows().indices;
}

}  // namespace reschur
