#pragma once

// What can be said about the cost of each strategy without an ordering. Work is per rank, in the
// units of reschur/core/machine.hpp. Functions give the same result on every rank.

#include "reschur/core/kkt_system.hpp"
#include "reschur/core/machine.hpp"

namespace reschur {

/// In a typical run, if every iteration has its own.
inline constexpr int expected_factorizations = 15;
/// Krylov iterations in one interior point iteration, under an exact factor of K.
inline constexpr double direct_iterations = 3;
/// More iterations than any limit, and still an int.
inline constexpr double unlimited_iterations = 1e9;

/// Of one Krylov iteration, apart from the preconditioner.
double krylov_iteration_work(const KktSystem& system);
/// The same with a constraint preconditioner, apart from the solve with S.
double schur_iteration_work(const KktSystem& system);
/// Krylov iterations to expect in one interior point iteration, under an exact factor of S.
double schur_iterations(const KktSystem& system);

struct Structure {
  /// Collective.
  explicit Structure(const KktSystem& system);
  bool operator==(const Structure&) const = default;

  /// Free variables without curvature. Their huge weights in S swamp all other columns.
  Index flat_variables = 0;
  /// The share of the rows that are inequalities.
  double inequality_share = 0;
};

/// A rough guess at the work of factoring K, or S if `with_hessian` is false, from the widest level
/// of a breadth-first search, which is a separator. It costs a few products. Collective.
double guess_factor_work(const KktSystem& system, bool with_hessian);

}  // namespace reschur
