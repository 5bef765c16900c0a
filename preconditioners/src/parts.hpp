#pragma once

// The built-in parts: how each registers, and how the strategies make it.

#include <algorithm>
#include <cmath>
#include <memory>

#include "reschur/factorization/factorization.hpp"
#include "reschur/preconditioners/correction.hpp"
#include "reschur/preconditioners/hessian.hpp"
#include "reschur/preconditioners/reduction.hpp"
#include "reschur/preconditioners/refresh_policy.hpp"

namespace reschur {

void register_auto(Registry& registry);
/// The keys that `auto` hands on to its candidates.
std::vector<Option> shared_options();

void register_dual(Registry& registry);
void register_primal(Registry& registry);
void register_augmented(Registry& registry);
void register_diagonal_hessian(Registry& registry);
void register_lumped_hessian(Registry& registry);
void register_nystrom_hessian(Registry& registry);
void register_product_seed(Registry& registry);
void register_no_correction(Registry& registry);
void register_column_correction(Registry& registry);
void register_heavy_correction(Registry& registry);
void register_update_rules(Registry& registry);
void register_refresh_policies(Registry& registry);

std::unique_ptr<Reduction> make_dual(std::unique_ptr<Hessian> hessian);
std::unique_ptr<Reduction> make_primal();
std::unique_ptr<Reduction> make_augmented();
/// With `bounds_weights`, a free variable without curvature gets at least least_pivot().
std::unique_ptr<Hessian> make_diagonal_hessian(bool bounds_weights = false);
std::unique_ptr<Hessian> make_lumped_hessian();

/// A free variable without curvature.
inline bool is_flat(const KktSystem& system, Index j) {
  return system.theta1[j] <= system.primal_regularization && system.q_diagonal[j] == 0;
}
std::unique_ptr<Hessian> make_nystrom_hessian();
/// The rank that it takes for this Q.
Index nystrom_rank(const SparseMatrix& q);
std::unique_ptr<Factorization> make_product_seed(const Options& options);
/// With multigrid in place of a factorization from the options.
std::unique_ptr<Factorization> make_multigrid_product_seed(const Options& options);
std::unique_ptr<Factorization> make_aggregation_product_seed(const Options& options);
std::vector<Option> product_seed_options();
/// With `rescales`, an old seed follows the diagonal by scaling. Shorter terms stay in the seed.
std::unique_ptr<Correction> make_heavy_correction(const Options& options, bool rescales = false,
                                                  Index least_length = 2);
std::vector<Option> heavy_correction_options();
std::unique_ptr<Correction> make_no_correction();
/// `method_key` names the option that chooses between woodbury and updown.
std::unique_ptr<Correction> make_column_correction(const Options& options,
                                                   const std::string& method_key);
std::vector<Option> column_correction_options(const std::string& method_key,
                                              const std::string& update_rule, bool rescale);

/// A new seed for every matrix in which all weights have moved.
std::unique_ptr<RefreshPolicy> make_jump_refresh();

/// The most matrices that a built-in policy lets one seed serve, so that its history is bounded.
inline constexpr std::size_t longest_life = 1000;
/// More Krylov iterations than any limit, and still an int.
inline constexpr double unlimited_iterations = 1e9;
/// A factor of K that needs more refinement than this is too inaccurate to be worth refining.
inline constexpr int refinement_patience = 20;

/// A caller's own iteration may leave a zero on the diagonal of K, where there is neither curvature
/// nor regularisation. It counts as the weight that ours begins with. A negative entry, of a Q that
/// is not convex, counts as its magnitude.
inline double positive(double diagonal) {
  constexpr double stand_in = 1e-8;
  return std::abs(diagonal) > 0 ? std::abs(diagonal) : stand_in;
}
/// Collective.
inline bool has_negative_diagonal(const KktSystem& system) {
  return system.communicator().any(
      std::ranges::any_of(system.q_diagonal.local(), [](double entry) { return entry < 0; }));
}
inline double inverse_curvature(double diagonal) { return 1 / positive(diagonal); }

/// A term whose weight is the reciprocal of mere regularisation can drown the others in its
/// rounding errors. With this pivot for a term of so many entries, six digits are left. The
/// difference is a proximal term, which the restarts from the true residual remove.
inline double least_pivot(Index length) {
  constexpr double per_entry = 1e-10;
  return per_entry * length;
}

}  // namespace reschur
