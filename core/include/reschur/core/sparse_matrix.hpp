#pragma once

#include <memory>
#include <span>
#include <vector>

#include "reschur/core/vector.hpp"

namespace reschur {

namespace detail {
struct BandAccess;
class DenseSymmetric;
struct Operand;
struct OperatorAccess;
}  // namespace detail

/// An immutable sparse matrix, distributed by rows; copies are cheap. In a product, a rank trades
/// entries of the vector only with the ranks that its rows meet.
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
  /// The entries of a vector that cross between ranks in a product.
  double global_ghosts() const;
  /// If no rank has an entry off the main diagonal.
  bool is_diagonal() const;
  /// Null unless it is kept dense.
  const detail::DenseSymmetric* dense() const;
  /// If its products are those of an application's operator, which its entries only approximate.
  bool is_operator() const;

  /// y = M x. Collective, as are the functions below.
  void apply(const Vector& x, Vector& y) const;
  SparseMatrix transposed() const;
  /// diag(left) M diag(right)
  SparseMatrix scaled(const Vector& left, const Vector& right) const;
  /// The main diagonal of a matrix whose two layouts are equal.
  Vector diagonal() const;

  /// The entries of x that this rank's rows meet, for loops over local_rows(): the one that
  /// multiplies values[p] is fetch(x)[slots()[p]]. This rank's own come first, and then the others
  /// in their order. Valid until x changes, or until the next fetch or product.
  std::span<const double> fetch(const Vector& x) const;
  std::span<const Index> slots() const;

 private:
  friend struct detail::BandAccess;
  friend struct detail::Operand;
  friend struct detail::OperatorAccess;
  struct State;
  std::shared_ptr<const State> state_;
};

}  // namespace reschur
