// The product form of S, for the control of a PDE, with an incomplete factor of its operator.

#include "reschur/core/machine.hpp"
#include "strategies/strategies.hpp"

namespace reschur {
namespace {

Estimate estimate_control(const EstimateRequest& request) {
  // Where a state is not observed or K is not symmetric, multigrid is needed.
  if (request.analysis.bounds().flat_variables > 0) return {.applies = false};
  Estimate estimate = estimate_product(request);
  if (!estimate.applies || !request.is_close) return estimate;
  estimate.applies = request.analysis.control_form().is_symmetric;
  // An incomplete factor is about one triangle of the operator, and each of two solves reads it
  // twice.
  estimate.iteration_work += 2 * request.analysis.control_form().operator_entries *
                             work::sparse_entry / request.analysis.system().communicator().size();
  return estimate;
}

}  // namespace

Estimate estimate_product(const EstimateRequest& request) {
  KktAnalysis& analysis = request.analysis;
  if (!analysis.may_be_control()) return {.applies = false};
  const KktSystem& system = analysis.system();
  const bool is_exact = system.q.is_diagonal() && analysis.bounds().flat_variables == 0;
  return {.applies = !request.is_close || analysis.control_form().operator_entries > 0,
          .iteration_work = is_exact ? reduced_iteration_work(system, 2 * system.a.global_entries(),
                                                              analysis.rows())
                                     : schur_iteration_work(system),
          .iterations = (is_exact ? 1 : 2) * improved_iterations,
          .inherited_share = improved_share,
          .basis = request.is_close ? Estimate::Basis::analysis : Estimate::Basis::lower_bound,
          .strength = Estimate::Strength::approximate};
}

std::vector<Option> control_options() {
  std::vector<Option> keys = product_seed_options();
  keys.push_back(Option::component("refresh", "always", "Decides when to make a new seed"));
  return keys;
}

void register_control(Registry& registry) {
  const auto compose = [](const Options& options) {
    return Composition{.reduction = make_dual(make_lumped_hessian()),
                       .make_seed = make_product_seed,
                       .refresh = options.create<RefreshPolicy>(),
                       .estimate = estimate_control};
  };
  add_composition(registry, "control", "The product form of S, for the control of a PDE",
                  control_options(), compose);
}

}  // namespace reschur
