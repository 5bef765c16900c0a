// The diagonal of S, which is never formed, with its heavy columns exact.

#include "reschur/factorization/builtin.hpp"
#include "strategies/strategies.hpp"

namespace reschur {
namespace {

Estimate estimate_dual_diagonal(const EstimateRequest& request) {
  KktAnalysis& analysis = request.analysis;
  const KktSystem& system = analysis.system();
  // With a rough Hessian as well, the preconditioned K has complex eigenvalues, and SQMR is lost.
  if (!system.q.is_diagonal() || !are_few(analysis.bounds().flat_variables, analysis.rows()) ||
      has_few_rows(analysis))
    return {.applies = false};
  const double entries = 2 * (system.a.global_entries() + analysis.variables());
  return {.iteration_work = reduced_iteration_work(system, entries, analysis.rows()),
          .iterations = diagonal_iterations,
          .strength = Estimate::Strength::diagonal};
}

}  // namespace

void register_dual_diagonal(Registry& registry) {
  const auto compose = [](const Options& options) {
    return Composition{.reduction = make_dual(make_diagonal_hessian(true)),
                       .make_seed = make_diagonal_seed,
                       .correction = make_heavy_correction(options),
                       .estimate = estimate_dual_diagonal};
  };
  add_composition(registry, "dual_diagonal", "The diagonal of S, with its heavy columns exact",
                  heavy_correction_options(), compose);
}

}  // namespace reschur
