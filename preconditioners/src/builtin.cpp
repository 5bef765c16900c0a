#include "reschur/preconditioners/builtin.hpp"

#include "parts.hpp"
#include "reschur/preconditioners/preconditioner.hpp"

namespace reschur {

std::string_view to_string(Action action) {
  constexpr std::string_view names[] = {"factor", "incomplete", "update", "reuse"};
  return names[static_cast<int>(action)];
}

void register_preconditioners(Registry& registry) {
  register_auto(registry);
  register_combinations(registry);
  register_dense(registry);
  register_condensed(registry);
  register_dual(registry);
  register_primal(registry);
  register_augmented(registry);
  register_diagonal_hessian(registry);
  register_nystrom_hessian(registry);
  register_product_seed(registry);
  register_no_correction(registry);
  register_column_correction(registry);
  register_heavy_correction(registry);
  register_update_rules(registry);
  register_refresh_policies(registry);
}

}  // namespace reschur
