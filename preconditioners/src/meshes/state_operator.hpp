#pragma once

#include <optional>
#include <vector>

#include "reschur/core/sparse_matrix.hpp"

namespace reschur {

/// The discretised elliptic operator in constraints of the form K y − B u, however the variables
/// are ordered and the rows and columns scaled. Column i of K is scales[i] times the term
/// states[i].
struct StateOperator {
  /// Symmetric, with a positive diagonal. A row that has no state is empty.
  SparseMatrix matrix;
  /// −1 for a row that has none.
  std::vector<Index> states;
  std::vector<double> scales;
};

/// `terms` holds the columns of A, on one rank. A row's *state* is a column that has its largest
/// entry there, and whose other entries oppose that one. Empty unless most rows have one, and the
/// states make a matrix that scaling turns into a symmetric one.
std::optional<StateOperator> find_state_operator(const SparseMatrix& terms);

}  // namespace reschur
