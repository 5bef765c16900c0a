// The product form of S, for the control of a PDE, with an incomplete factor of its operator.

#include "reschur/core/machine.hpp"
#include "strategies/strategies.hpp"

namespace reschur {
namespace {

Estimate estimate_control(const EstimateRequest& request) {
  // Where a row has no control, an incomplete factor of the operator alone is a poor one. So the
  // iterations are divided by the share of the rows that have one, or by the second.
  constexpr double iterations = 25;
  constexpr double least_controlled_share = 0.1;
  KktAnalysis& analysis = request.analysis;
  if (!analysis.may_be_control()) return {.applies = false};
  const KktSystem& system = analysis.system();
  Estimate estimate{
      .iteration_work =
          reduced_iteration_work(system, 2 * system.a.global_entries(), analysis.rows()),
      .iterations = iterations,
      .inherited_share = improved_share,
      .basis = request.is_close ? Estimate::Basis::analysis : Estimate::Basis::lower_bound,
      .strength = Estimate::Strength::approximate};
  if (!request.is_close) return estimate;
  const ControlForm& form = analysis.control_form();
  if (form.operator_entries == 0) return {.applies = false};
  estimate.iterations /= std::max(least_controlled_share, form.controlled_share);
  estimate.iterations *= mesh_growth(analysis);
  // An incomplete factor is about one triangle of the operator, and each of two solves reads it
  // twice.
  estimate.iteration_work +=
      2 * form.operator_entries * work::sparse_entry / system.communicator().size();
  return estimate;
}

}  // namespace

void register_control(Registry& registry) {
  const auto compose = [](const Options& /*options*/) {
    return Composition{.reduction = make_dual(make_diagonal_hessian()),
                       .make_seed = make_product_seed,
                       .estimate = estimate_control};
  };
  add_composition(registry, "control", "The product form of S, for the control of a PDE",
                  product_seed_options(), compose);
}

}  // namespace reschur
