// Algebraic multigrid: on a PDE's operator inside the product form if there is one, else on the
// primal matrix if the rows are soft, and else on S.

#include <cmath>

#include "reschur/core/builtins.hpp"
#include "reschur/core/mpi_session.hpp"
#include "reschur/factorization/builtin.hpp"
#include "strategies/strategies.hpp"

namespace reschur {
namespace {

/// On a mesh of any size: on the primal matrix, and inside the product form.
constexpr double cycle_iterations = 18;
constexpr double product_cycle_iterations = 25;
/// On the primal matrix a diagonal is as quick up to a million nodes, and needs no set-up.
constexpr double cycle_risk = 2;
/// A model with fewer variables is solved in the time that MPI takes to start.
constexpr double least_multigrid_size = 2e4;

/// If the entries off the diagonal are mostly negative, and nearly cancel it. Classical multigrid
/// is made for that, and a more dominant diagonal needs none.
bool is_like_a_laplacian(const SparseMatrix& q) {
  constexpr double least_negative_share = 0.9;
  std::array<double, 2> sums{};
  for (const double value : q.local_rows().values) sums[value < 0 ? 1 : 0] += std::abs(value);
  q.rows().communicator().sum(sums);
  return sums[1] >= least_negative_share * sums[0];
}

Estimate estimate_multigrid(const EstimateRequest& request) {
  KktAnalysis& analysis = request.analysis;
  const KktSystem& system = analysis.system();
  if (analysis.variables() < least_multigrid_size || system.q.dense() != nullptr ||
      !is_mpi_at_hand(system.communicator()))
    return {.applies = false};
  const bool is_control = analysis.may_be_control();
  if (!is_control && system.q.is_diagonal()) return {.applies = false};
  Estimate estimate{
      .iterations = is_control ? product_cycle_iterations : cycle_iterations,
      .basis = request.is_close ? Estimate::Basis::analysis : Estimate::Basis::lower_bound,
      .strength = Estimate::Strength::constraint,
      .risk = is_control ? 1 : cycle_risk};
  double entries = system.q.global_entries();
  if (is_control) {
    estimate.iteration_work =
        reduced_iteration_work(system, 2 * system.a.global_entries(), analysis.rows());
    entries = request.is_close ? analysis.control_form().operator_entries
                               : system.a.global_entries() - analysis.variables() + analysis.rows();
    estimate.applies = !request.is_close || entries > 0;
  } else {
    const Estimate diagonal = estimate_primal_diagonal(request);
    estimate.iteration_work = diagonal.iteration_work;
    estimate.applies = diagonal.applies && has_few_rows(analysis) &&
                       (!request.is_close || is_like_a_laplacian(system.q));
  }
  const FactorCost cost = multigrid_cost(entries / system.communicator().size());
  estimate.setup_work = cost.factor_work;
  estimate.iteration_work += (is_control ? 2 : 1) * cost.solve_work;
  estimate.bytes = cost.bytes;
  return estimate;
}

void choose_form(KktAnalysis& analysis, Composition& parts) {
  const bool is_control = analysis.control_form().operator_entries > 0;
  parts.reduction = !is_control && may_have_soft_rows(analysis)
                        ? make_primal()
                        : make_dual(make_diagonal_hessian());
  parts.make_seed = is_control ? make_multigrid_product_seed : make_multigrid_seed;
}

}  // namespace

void register_multigrid(Registry& registry) {
  const std::string missing = missing_library(*registry.find(Factorization::kind, "multigrid"));
  if (!missing.empty()) {
    add_absent(registry, Preconditioner::kind, "multigrid", missing);
    return add_absent(registry, Strategy::kind, "multigrid", missing);
  }
  std::vector<Option> keys = heavy_correction_options();
  keys.push_back(Option::flag("rescale", true, "Follow the diagonal by scaling an old hierarchy"));
  keys.push_back(Option::component("refresh", "cost", "Decides when to make a new hierarchy"));
  const auto compose = [](const Options& options) {
    return Composition{.reduction = make_primal(),
                       .make_seed = make_multigrid_seed,
                       .correction = make_heavy_correction(options, options.flag("rescale")),
                       .refresh = options.create<RefreshPolicy>(),
                       .estimate = estimate_multigrid,
                       .adapt = choose_form};
  };
  add_composition(registry, "multigrid",
                  "Algebraic multigrid, on the matrix or the PDE's operator that suits it", keys,
                  compose);
}

}  // namespace reschur
