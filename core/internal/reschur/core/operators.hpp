#pragma once

// A matrix that is known only by its products. It is a SparseMatrix whose entries merely
// approximate it: apply(), transposed() and scaled() follow the operator, and all else sees the
// entries. So whatever must be exact may not read them.

#include <functional>

#include "reschur/core/sparse_matrix.hpp"

namespace reschur::detail {

struct OperatorAccess {
  /// y = M x. Collective.
  using Product = std::function<void(const Vector& x, Vector& y)>;

  static SparseMatrix make(const SparseMatrix& approximation, Product product,
                           Product transposed_product);
  /// Any other matrix is its own.
  static const SparseMatrix& approximation(const SparseMatrix& matrix);
};

}  // namespace reschur::detail
