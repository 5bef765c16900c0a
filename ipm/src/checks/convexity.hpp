#pragma once

#include <functional>
#include <optional>

#include "reschur/core/registry.hpp"
#include "reschur/core/sparse_matrix.hpp"

namespace reschur {

/// The Q to check and to solve with: the symmetric part of `q`, without the diagonal entries that
/// are negative by rounding alone. Collective.
SparseMatrix without_rounding(const SparseMatrix& q);

/// The key "factorization" of the check, with its default.
Option convexity_factorization();

/// Neither is set if Q is proved to be semidefinite.
struct Convexity {
  /// A variable that takes part in a direction of negative curvature.
  std::optional<Index> flaw;
  /// A variable of a block in which none was found, though there may be one.
  std::optional<Index> unproved;
};

/// Overwrites a vector by its solution with Q, roughly.
using Inverse = std::function<void(Vector&)>;
using UseInverse = std::function<void(const Inverse&)>;

/// Q is scaled to a unit diagonal, and each diagonal entry is allowed a few millionths of its row's
/// total for rounding in the data. The test is exact for each connected block that is diagonally
/// dominant or cheap to factor. Any other gets a Lanczos search, which can miss a negative
/// eigenvalue that is small beside the largest. `options` holds the "factorization" to use; the
/// default stands in for one that cannot tell the signs of its pivots. If that takes a dense
/// factor, `use` is shown it. Collective.
Convexity check_convexity(const SparseMatrix& q, const Options& options,
                          const UseInverse& use = {});

/// The variable that adds most to a curvature along `direction` that is negative beyond that
/// allowance, if it is. Collective.
std::optional<Index> find_negative_curvature(const SparseMatrix& q, const Vector& direction);

/// The same for a direction that a long search finds. Collective.
std::optional<Index> seek_negative_curvature(const SparseMatrix& q, const Resources& resources);

}  // namespace reschur
