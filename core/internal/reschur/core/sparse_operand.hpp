#pragma once

// Products with a vector that may be mostly zeros, as the point and the multipliers of an active
// set are. They then read only the lines of the transposed matrix that meet its other entries. They
// also read that matrix if it is small and has all its entries. All functions are collective.

#include "reschur/core/sparse_matrix.hpp"

namespace reschur {

/// result = M x
void multiply(const SparseMatrix& matrix, const SparseMatrix& transposed, const Vector& x,
              Vector& result);
/// result += |M| |x|
void add_magnitudes(const SparseMatrix& matrix, const SparseMatrix& transposed, const Vector& x,
                    Vector& result);
/// Raises each entry of `result` to the largest |M_ij x_j| in its row.
void raise_to_largest_terms(const SparseMatrix& matrix, const SparseMatrix& transposed,
                            const Vector& x, Vector& result);

}  // namespace reschur
