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
/// A factor of K that needs more refinement than this is too inaccurate to be worth refining.
inline constexpr int refinement_patience = 20;
/// More iterations than any limit, and still an int.
inline constexpr double unlimited_iterations = 1e9;

/// Of one Krylov iteration, apart from the preconditioner.
double krylov_iteration_work(const KktSystem& system);
/// The same with a constraint preconditioner, apart from the solve with S.
double schur_iteration_work(const KktSystem& system);
/// Of one iteration on a reduced matrix with so many entries in its product, and of that size.
double reduced_iteration_work(const KktSystem& system, double entries, double size);
/// What a product with Q costs, in sparse entries.
double hessian_entries(const KktSystem& system);

struct Structure {
  /// Collective.
  explicit Structure(const KktSystem& system);
  bool operator==(const Structure&) const = default;

  /// Free variables without curvature. Their huge weights in S swamp all other columns.
  Index flat_variables = 0;
  /// The share of the rows that are inequalities.
  double inequality_share = 0;
};

}  // namespace reschur
