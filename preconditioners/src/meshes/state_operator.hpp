#pragma once

#include <optional>

#include "reschur/core/sparse_matrix.hpp"

namespace reschur {

/// The discretised elliptic operator in constraints of the form K y − B u, however the variables
/// are ordered and the rows and columns scaled. Column i of K is scales[i] times the column of A
/// that is row i's state.
struct StateOperator {
  /// It has a positive diagonal and a symmetric pattern. A row that has no state is empty.
  SparseMatrix matrix;
  /// For each column of A, the global row whose state it is, or −1.
  Vector rows;
  /// 0 for a row that has no state.
  Vector scales;
  /// If not, the scales are only signs.
  bool is_symmetric = true;
};

/// A row's *state* is a column that has its largest entry there, and whose other entries oppose
/// that one. Empty unless most rows have one, and the states make a matrix whose pattern is mostly
/// symmetric, as diffusion makes it. Collective.
std::optional<StateOperator> find_state_operator(const SparseMatrix& a,
                                                 const SparseMatrix& a_transposed);

}  // namespace reschur
