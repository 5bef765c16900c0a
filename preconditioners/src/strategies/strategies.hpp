#pragma once

// The built-in strategies: how each registers, and what several of them assume.
//
// Their counts of Krylov iterations are what one interior point iteration takes where they suit the
// model. They only decide what is worth a try: from then on, `auto` measures.

#include <algorithm>

#include "parts.hpp"
#include "reschur/core/bands.hpp"
#include "reschur/preconditioners/composition.hpp"

namespace reschur {

void register_exact(Registry& registry);
void register_inexact(Registry& registry);
void register_low_rank(Registry& registry);
void register_direct(Registry& registry);
void register_primal_factor(Registry& registry);
void register_dual_diagonal(Registry& registry);
void register_primal_diagonal(Registry& registry);
void register_nystrom(Registry& registry);
void register_control(Registry& registry);
void register_multigrid(Registry& registry);
void register_configured(Registry& registry);
void register_dense(Registry& registry);

/// The keys of `exact` and `inexact`, and those of `low_rank`, with these defaults.
std::vector<Option> seed_options(const std::string& factorization,
                                 const std::string& distributed_factorization);
std::vector<Option> low_rank_options(const std::string& factorization,
                                     const std::string& update_rule, bool rescale);
std::vector<Option> control_options();

/// For a preconditioner that is no candidate for `auto`.
std::unique_ptr<Strategy> make_composed(const Options& options, Composition parts);
/// The parts of `exact` and `inexact`.
Composition compose_fresh_schur(const Options& options);
/// Estimates that other strategies build on: those of a complete factor of S, of any factor of S,
/// of a factor of K, of the primal matrix's diagonal, and of the product form without its solves.
Estimate estimate_exact(const EstimateRequest& request);
Estimate estimate_schur(const EstimateRequest& request);
Estimate estimate_direct(const EstimateRequest& request);
Estimate estimate_primal_diagonal(const EstimateRequest& request);
Estimate estimate_product(const EstimateRequest& request);

/// The default of the key "dense_columns".
inline constexpr int usual_dense_terms = 100;
/// Under a diagonal or incomplete seed, and under one that is made for the model's structure.
inline constexpr double diagonal_iterations = 55;
inline constexpr double improved_iterations = 20;
/// The share of a rougher strategy's iterations that remain under a better Hessian or seed.
inline constexpr double improved_share = 0.1;
/// The factor of K is the safer one, so another must be clearly cheaper.
inline constexpr double reduced_risk = 1.5;

/// What bands leave of the work of a product, under a rough seed.
inline double band_share(const EstimateRequest& request, const SparseMatrix& matrix) {
  constexpr double least_share = 0.25;
  if (!request.is_close)
    return matrix.global_entries() < detail::Bands::least_entries ? 1 : least_share;
  return detail::BandAccess::product_entries(matrix) / std::max(1.0, matrix.global_entries());
}

/// With so few rows, S hardly helps with Q.
inline bool has_few_rows(const KktAnalysis& analysis) {
  constexpr double few_rows_share = 0.05;
  return analysis.rows() < few_rows_share * analysis.variables();
}

/// Free variables without curvature are infinite weights in the dual form, as equalities without a
/// slack are in the primal. A correction takes them if they are at most 100, or a small share of a
/// smaller matrix.
inline bool are_few(double infinite_weights, double size) {
  constexpr double most = 100;
  constexpr double most_share = 0.05;
  return infinite_weights <= std::min(most, most_share * size);
}

inline bool may_have_soft_rows(KktAnalysis& analysis) {
  return are_few(analysis.least_primal_equalities(), analysis.variables());
}

/// That of a complete factor with so many rows, which solves at once.
inline Estimate estimate_factor(const EstimateRequest& request, Factored factored, double size) {
  return {.applies = request.has_complete_seed,
          .setup_work = request.is_close ? guess_factor_work(request.analysis, factored, size) : 0,
          .iteration_work = schur_iteration_work(request.analysis.system()),
          .iterations = direct_iterations,
          .basis = request.is_close ? Estimate::Basis::guess : Estimate::Basis::lower_bound,
          .strength = Estimate::Strength::constraint};
}

}  // namespace reschur
