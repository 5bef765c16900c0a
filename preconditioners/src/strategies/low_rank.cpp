// The paper's method: an earlier factor of S, with a few columns at their current weights.

#include "strategies/strategies.hpp"

namespace reschur {

std::vector<Option> low_rank_options(const std::string& factorization,
                                     const std::string& update_rule, bool rescale) {
  std::vector<Option> options = seed_options(factorization, "mumps");
  for (Option& option : column_correction_options("correction", update_rule, rescale)) {
    options.push_back(std::move(option));
  }
  options.push_back(Option::component("refresh", "cost", "Decides when to factor a new seed"));
  return options;
}

void register_low_rank(Registry& registry) {
  const auto compose = [](const Options& options) {
    return Composition{.reduction = make_dual(make_diagonal_hessian()),
                       .correction = make_column_correction(options, "correction"),
                       .refresh = options.create<RefreshPolicy>(),
                       .max_dense_terms = options.integer("dense_columns"),
                       .estimate = estimate_schur,
                       .name_when_fresh = "exact"};
  };
  add_composition(registry, "low_rank", "An earlier factor of S, corrected in a few columns",
                  low_rank_options("cholmod", "ratio", false), compose);
}

}  // namespace reschur
