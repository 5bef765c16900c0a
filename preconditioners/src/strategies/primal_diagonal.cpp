// The diagonal of the primal matrix, which is never formed, with its heavy rows exact.

#include "reschur/factorization/builtin.hpp"
#include "strategies/strategies.hpp"

namespace reschur {

Estimate estimate_primal_diagonal(const EstimateRequest& request) {
  KktAnalysis& analysis = request.analysis;
  const KktSystem& system = analysis.system();
  if (!may_have_soft_rows(analysis)) return {.applies = false};
  // Folding leaves about a third of the entries at least.
  constexpr double least_kept_share = 1.0 / 3;
  const PrimalForm form = request.is_close
                              ? analysis.primal_form()
                              : PrimalForm{.size = least_kept_share * analysis.variables(),
                                           .entries = least_kept_share * system.a.global_entries()};
  const double of_q = system.q.is_diagonal() ? 0 : hessian_entries(system);
  const double entries = of_q * band_share(request, system.q) +
                         2 * (form.entries * band_share(request, system.a) + analysis.rows());
  return {.applies = are_few(form.equalities, form.size),
          .iteration_work = reduced_iteration_work(system, entries, form.size),
          .iterations = diagonal_iterations,
          .basis = request.is_close ? Estimate::Basis::analysis : Estimate::Basis::lower_bound,
          .strength = Estimate::Strength::diagonal};
}

void register_primal_diagonal(Registry& registry) {
  const auto compose = [](const Options& options) {
    return Composition{.reduction = make_primal(),
                       .make_seed = make_diagonal_seed,
                       .correction = make_heavy_correction(options),
                       .estimate = estimate_primal_diagonal};
  };
  add_composition(registry, "primal_diagonal",
                  "The diagonal of the primal matrix, with its heavy rows exact",
                  heavy_correction_options(), compose);
}

}  // namespace reschur
