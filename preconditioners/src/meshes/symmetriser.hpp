#pragma once

#include <optional>

#include "reschur/core/sparse_matrix.hpp"

namespace reschur {

struct Symmetrised {
  /// B diag(scales), which has a positive diagonal.
  SparseMatrix matrix;
  /// 0 for an empty row.
  Vector scales;
};

/// Scales the columns of a square matrix B so that it is symmetric. Empty if no scales do that, to
/// within what a preconditioner hardly feels. Collective.
std::optional<Symmetrised> symmetrise(const SparseMatrix& matrix);

}  // namespace reschur
