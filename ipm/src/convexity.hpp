#pragma once

#include <optional>

#include "reschur/core/registry.hpp"
#include "reschur/core/sparse_matrix.hpp"

namespace reschur {

/// A variable that takes part in a direction of negative curvature, if one is found. Q is scaled to
/// a unit diagonal, and each diagonal entry is allowed a few millionths of its row's total for
/// rounding in the data. The test is exact if Q is diagonally dominant or cheap to factor; if not,
/// it is a Lanczos search, which can miss a negative eigenvalue that is small beside the largest.
/// `options` holds the "factorization" to use. Collective.
std::optional<Index> find_nonconvex_variable(const SparseMatrix& q, const Options& options);

}  // namespace reschur
