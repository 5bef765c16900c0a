#pragma once

// The built-in parts: how each registers, and how the named combinations make it.

#include <memory>

#include "reschur/preconditioners/correction.hpp"
#include "reschur/preconditioners/hessian.hpp"
#include "reschur/preconditioners/reduction.hpp"
#include "reschur/preconditioners/refresh_policy.hpp"

namespace reschur {

void register_dual(Registry& registry);
void register_augmented(Registry& registry);
void register_diagonal_hessian(Registry& registry);
void register_no_correction(Registry& registry);
void register_column_correction(Registry& registry);
void register_update_rules(Registry& registry);
void register_refresh_policies(Registry& registry);
void register_combinations(Registry& registry);
void register_auto(Registry& registry);

std::unique_ptr<Reduction> make_dual(std::unique_ptr<Hessian> hessian);
std::unique_ptr<Reduction> make_augmented();
std::unique_ptr<Hessian> make_diagonal_hessian();
std::unique_ptr<Correction> make_no_correction();
/// `method_key` names the option that chooses between woodbury and updown.
std::unique_ptr<Correction> make_column_correction(const Options& options,
                                                   const std::string& method_key);
std::vector<Option> column_correction_options(const std::string& method_key,
                                              const std::string& update_rule, bool rescale);
std::unique_ptr<RefreshPolicy> make_always_refresh();

/// The keys of `exact` and `inexact`, and those of `low_rank`, with these defaults.
std::vector<Option> seed_options(const std::string& factorization,
                                 const std::string& distributed_factorization);
std::vector<Option> low_rank_options(const std::string& factorization,
                                     const std::string& update_rule, bool rescale);

}  // namespace reschur
