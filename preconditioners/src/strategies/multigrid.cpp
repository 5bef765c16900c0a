// Algebraic multigrid: on a PDE's operator inside the product form if there is one, else on the
// primal matrix if the rows are soft, and else on S.

#include "reschur/factorization/builtin.hpp"
#include "strategies/strategies.hpp"

namespace reschur {
namespace {

/// A smaller mesh has too few levels to gain from.
constexpr double least_multigrid_size = 5e3;
/// A shorter term may lie within one node, as a contact does, and the smoother then has it exactly.
constexpr Index least_heavy_length = 4;

/// Aggregation would leave out what joins the ranks.
bool uses_hypre([[maybe_unused]] const KktSystem& system) {
#ifdef RESCHUR_HAS_HYPRE
  return system.communicator().is_distributed();
#else
  return false;
#endif
}

Estimate estimate_multigrid(const EstimateRequest& request) {
  KktAnalysis& analysis = request.analysis;
  const KktSystem& system = analysis.system();
  if (analysis.variables() < least_multigrid_size || system.q.dense() != nullptr)
    return {.applies = false};
  const bool is_primal = has_few_rows(analysis);
  if (is_primal && system.q.is_diagonal()) return {.applies = false};
  Estimate estimate = is_primal ? estimate_primal_diagonal(request) : estimate_product(request);
  if (!estimate.applies) return estimate;
  const double entries = is_primal          ? system.q.global_entries()
                         : request.is_close ? analysis.control_form().operator_entries
                                            : 0;
  const double own = entries / system.communicator().size();
  const FactorCost cost = uses_hypre(system) ? multigrid_cost(own) : aggregation_cost(own, 1);
  estimate.setup_work = cost.factor_work;
  estimate.iteration_work += (is_primal ? 1 : uses_hypre(system) ? 2 : 4) * cost.solve_work;
  estimate.iterations = improved_iterations;
  estimate.bytes = cost.bytes;
  estimate.inherited_share = 0;
  estimate.strength = Estimate::Strength::constraint;
  return estimate;
}

void choose_form(KktAnalysis& analysis, Composition& parts) {
  const bool is_control = analysis.control_form().operator_entries > 0;
  parts.reduction = is_control                     ? make_dual(make_lumped_hessian())
                    : may_have_soft_rows(analysis) ? make_primal()
                                                   : make_dual(make_diagonal_hessian());
  if (uses_hypre(analysis.system())) {
    parts.make_seed = is_control ? make_multigrid_product_seed : make_multigrid_seed;
  } else if (is_control) {
    parts.make_seed = make_aggregation_product_seed;
  } else {
    parts.make_seed = [](const Options& options) { return make_aggregation_seed(options, 1); };
  }
}

}  // namespace

void register_multigrid(Registry& registry) {
  std::vector<Option> keys = heavy_correction_options();
  keys.push_back(Option::flag("rescale", true, "Follow the diagonal by scaling an old hierarchy"));
  keys.push_back(Option::component("refresh", "cost", "Decides when to make a new hierarchy"));
  const auto compose = [](const Options& options) {
    return Composition{
        .reduction = make_primal(),
        .make_seed = make_diagonal_seed,
        .correction = make_heavy_correction(options, options.flag("rescale"), least_heavy_length),
        .refresh = options.create<RefreshPolicy>(),
        .estimate = estimate_multigrid,
        .adapt = choose_form};
  };
  add_composition(registry, "multigrid",
                  "Algebraic multigrid, on the matrix or the PDE's operator that suits it", keys,
                  compose);
}

}  // namespace reschur
