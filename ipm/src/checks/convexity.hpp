#pragma once

#include <optional>

#include "reschur/core/registry.hpp"
#include "reschur/core/sparse_matrix.hpp"

namespace reschur {

/// The Q to check and to solve with: the symmetric part of `q`, without the diagonal entries that
/// are negative by rounding alone. Collective.
SparseMatrix without_rounding(const SparseMatrix& q);

/// The key "factorization" of the check, with its default.
Option convexity_factorization();

/// A variable that takes part in a direction of negative curvature, if one is found. Q is scaled to
/// a unit diagonal, and each diagonal entry is allowed a few millionths of its row's total for
/// rounding in the data. The test is exact if Q is diagonally dominant or cheap to factor; if not,
/// it is a Lanczos search, which can miss a negative eigenvalue that is small beside the largest.
/// `options` holds the "factorization" to use; the default stands in for one that cannot tell the
/// signs of its pivots. Collective.
std::optional<Index> find_nonconvex_variable(const SparseMatrix& q, const Options& options);

}  // namespace reschur
