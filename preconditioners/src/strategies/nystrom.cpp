// The constraint preconditioner for a dense Q, which it takes as a diagonal plus low rank.

#include "reschur/core/dense_symmetric.hpp"
#include "strategies/strategies.hpp"

namespace reschur {
namespace {

Estimate estimate_nystrom(const EstimateRequest& request) {
  // As on a covariance, which suits it.
  constexpr double iterations = 10;
  KktAnalysis& analysis = request.analysis;
  const KktSystem& system = analysis.system();
  const auto* dense = system.q.dense();
  // S is as good as dense, so the rows must be few.
  if (dense == nullptr || analysis.rows() > dense->order()) return {.applies = false};
  const double rank = nystrom_rank(system.q);
  const double order = dense->order();
  const double size = rank + analysis.rows();
  const double factor_flops = 4 * order * order * rank / expected_factorizations;
  return {.setup_work = dense_work(factor_flops + size * size * (order + size / 3)),
          .iteration_work = schur_iteration_work(system) +
                            reduced_iteration_work(system, 2 * rank * order + size * size, 0),
          .iterations = iterations,
          .inherited_share = improved_share,
          .strength = Estimate::Strength::approximate,
          .risk = analysis.bounds().flat_variables > 0 ? reduced_risk : 1};
}

}  // namespace

void register_nystrom(Registry& registry) {
  const auto compose = [](const Options& /*options*/) {
    return Composition{.reduction = make_dual(make_nystrom_hessian()),
                       .estimate = estimate_nystrom};
  };
  add_composition(registry, "nystrom", "A dense Q as a diagonal plus a matrix of low rank",
                  {Option::component("factorization", "ldl", "Factors S", "mumps")}, compose);
}

}  // namespace reschur
