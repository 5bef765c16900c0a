#pragma once

// What the steps of a strategy cost, in the units of Estimate: each rank's work, in seconds of a
// nominal machine. Every rank gets the same result, and functions of an analysis are collective.

#include "reschur/preconditioners/analysis.hpp"

namespace reschur {

/// In a typical run, if every iteration has its own.
inline constexpr int expected_factorizations = 15;
/// Krylov iterations in one interior point iteration, under an exact factor of K.
inline constexpr double direct_iterations = 3;

/// Of one Krylov iteration on K, apart from the preconditioner.
double krylov_iteration_work(const KktSystem& system);
/// The same with a constraint preconditioner, apart from the solve with S.
double schur_iteration_work(const KktSystem& system);
/// Of one iteration on a reduced matrix with so many entries in its product, and of that size.
double reduced_iteration_work(const KktSystem& system, double entries, double size);
/// What a product with Q costs, in sparse entries.
double hessian_entries(const KktSystem& system);
/// Of so many flops in products of dense matrices.
double dense_work(double flops);

/// A guess at the work of a complete sparse factor with so many rows.
double guess_factor_work(KktAnalysis& analysis, Factored factored, double size);

}  // namespace reschur
