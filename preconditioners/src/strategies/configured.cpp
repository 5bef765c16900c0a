// The preconditioner `composed`, whose parts the configuration names. It is no candidate for
// `auto`.

#include "strategies/strategies.hpp"

namespace reschur {

void register_configured(Registry& registry) {
  const auto build = [](const Options& options) {
    Composition parts{.reduction = options.create<Reduction>(),
                      .correction = options.create<Correction>(),
                      .refresh = options.create<RefreshPolicy>(),
                      .max_dense_terms = options.integer("dense_columns")};
    parts.estimate = parts.reduction->traits().exact ? estimate_direct : estimate_schur;
    return make_composed(options, std::move(parts));
  };
  registry.add(
      {std::string(Preconditioner::kind),
       "composed",
       "Any reduction, seed and correction",
       {Option::component("reduction", "dual", "Decides which matrix is left of K"),
        Option::component("factorization", "ldl", "The seed: approximates that matrix", "mumps"),
        Option::integer("dense_columns", 100, {0}, "The most terms to keep out of the seed"),
        Option::component("correction", "none", "Repairs the seed"),
        Option::component("refresh", "cost", "Decides when to make a new seed")},
       build});
}

}  // namespace reschur
