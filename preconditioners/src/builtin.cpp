#include "reschur/preconditioners/builtin.hpp"

#include "strategies/strategies.hpp"

namespace reschur {

std::vector<Option> shared_options() {
  std::vector<Option> options = low_rank_options("ldl", "leverage", true);
  options.push_back(Option::section("inexact", seed_options("incomplete", "incomplete"),
                                    "For the iterations that use an incomplete factor"));
  options.push_back(
      Option::section("control", control_options(), "For those that use the product form"));
  return options;
}

std::string_view to_string(Action action) {
  constexpr std::string_view names[] = {"factor", "incomplete", "update", "reuse"};
  return names[static_cast<int>(action)];
}

void register_preconditioners(Registry& registry) {
  register_auto(registry);
  // Among equal estimates, `auto` takes the first.
  register_exact(registry);
  register_inexact(registry);
  register_low_rank(registry);
  register_direct(registry);
  register_primal_factor(registry);
  register_dual_diagonal(registry);
  register_primal_diagonal(registry);
  register_nystrom(registry);
  register_control(registry);
  register_multigrid(registry);
  register_configured(registry);
  register_dense(registry);

  register_dual(registry);
  register_primal(registry);
  register_augmented(registry);
  register_diagonal_hessian(registry);
  register_lumped_hessian(registry);
  register_nystrom_hessian(registry);
  register_product_seed(registry);
  register_no_correction(registry);
  register_column_correction(registry);
  register_heavy_correction(registry);
  register_update_rules(registry);
  register_refresh_policies(registry);
}

}  // namespace reschur
