// The built-in strategy `primal_diagonal` again, from its parts and with its estimate.

#include <algorithm>
#include <reschur/preconditioners/composition.hpp>

namespace {

using namespace reschur;

/// Equalities are infinite weights in the primal matrix, and the correction can take only a few.
bool are_few(double equalities, double size) { return equalities <= std::min(100.0, 0.05 * size); }

Estimate estimate(const EstimateRequest& request) {
  KktAnalysis& analysis = request.analysis;
  const KktSystem& system = analysis.system();
  if (!are_few(analysis.least_primal_equalities(), analysis.variables())) return {.applies = false};
  // Until `auto` asks for a close look, a third of the model is a lower bound on what is left.
  PrimalForm form{.size = analysis.variables() / 3, .entries = system.a.global_entries() / 3};
  if (request.is_close) form = analysis.primal_form();
  const double of_q = system.q.is_diagonal() ? 0 : hessian_entries(system);
  const double entries = of_q + 2 * (form.entries + analysis.rows());
  return {.applies = are_few(form.equalities, form.size),
          .iteration_work = reduced_iteration_work(system, entries, form.size),
          .iterations = 55,
          .basis = request.is_close ? Estimate::Basis::analysis : Estimate::Basis::lower_bound,
          .strength = Estimate::Strength::diagonal};
}

Composition compose(const Options& options) {
  return {.reduction = options.create<Reduction>(),
          .correction = options.create<Correction>(),
          .estimate = estimate};
}

}  // namespace

RESCHUR_PLUGIN(registry) {
  add_composition(registry, "own_diagonal", "The diagonal of the primal matrix",
                  {Option::component("reduction", "primal", "Eliminates the rows"),
                   Option::component("factorization", "diagonal", "The seed"),
                   Option::component("correction", "heavy", "Keeps the heaviest rows exact")},
                  compose);
}
