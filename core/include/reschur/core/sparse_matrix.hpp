#pragma once

#include <memory>
#include <span>
#include <vector>

#include "reschur/core/vector.hpp"

namespace reschur {

namespace detail {
class DenseSymmetric;
}

/// An immutable sparse matrix, distributed by rows; copies are cheap. On several ranks it is a
/// handle on a Tpetra::CrsMatrix; on one, its products are plain loops.
class SparseMatrix {
 public:
  /// Has no layouts; only assignment may follow.
  SparseMatrix() = default;
  /// `local_rows` holds this rank's rows, each with ascending, distinct, global column indices.
  /// Collective.
  SparseMatrix(const Layout& rows, const Layout& columns, CompressedMatrix local_rows);
  /// For the solver's own dense Hessians, on one rank.
  SparseMatrix(const Layout& layout, detail::DenseSymmetric matrix);

  const Layout& rows() const;
  const Layout& columns() const;
  /// A matrix that is kept dense makes these when they are first asked for.
  const CompressedMatrix& local_rows() const;
  /// Over all ranks.
  double global_entries() const;
  /// If no rank has an entry off the main diagonal.
  bool is_diagonal() const;
  /// Null unless it is kept dense.
  const detail::DenseSymmetric* dense() const;

  /// y = M x. Collective, as are the functions below.
  void apply(const Vector& x, Vector& y) const;
  SparseMatrix transposed() const;
  /// diag(left) M diag(right)
  SparseMatrix scaled(const Vector& left, const Vector& right) const;
  /// The main diagonal of a matrix whose two layouts are equal.
  Vector diagonal() const;

  /// The entries of x that this rank's rows meet, for loops over local_rows(): the one that
  /// multiplies values[p] is fetch(x)[slots()[p]]. Valid until x changes or fetch is called again.
  std::span<const double> fetch(const Vector& x) const;
  std::span<const Index> slots() const;

 private:
  struct State;
  std::shared_ptr<const State> state_;
};

}  // namespace reschur
