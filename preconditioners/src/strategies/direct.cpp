// A new factor of K at every iteration. One is kept only where a few bounds have changed sides, or
// Q and A have new values.

#include "strategies/strategies.hpp"

namespace reschur {

Estimate estimate_direct(const EstimateRequest& request) {
  const KktAnalysis& analysis = request.analysis;
  // A diagonal Q adds nothing to the fill of S.
  Estimate estimate =
      analysis.system().q.is_diagonal()
          ? estimate_factor(request, Factored::rows, analysis.rows())
          : estimate_factor(request, Factored::both, analysis.rows() + analysis.variables());
  estimate.strength = Estimate::Strength::exact;
  return estimate;
}

void register_direct(Registry& registry) {
  const auto compose = [](const Options& /*options*/) {
    return Composition{
        .reduction = make_augmented(), .refresh = make_jump_refresh(), .estimate = estimate_direct};
  };
  add_composition(registry, "direct", "An LDL' factor of the whole KKT matrix",
                  {Option::component("factorization", "ldl", "Factors K", "mumps")}, compose);
}

}  // namespace reschur
