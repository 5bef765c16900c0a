// The constraint preconditioner, with a new complete factor of S at every iteration. Under `auto`,
// `low_rank` stands for it.

#include "reschur/core/problem.hpp"
#include "strategies/strategies.hpp"

namespace reschur {
namespace {

/// Two solves of about seven iterations, when only Q's entries off the diagonal are left to them.
constexpr double coupled_iterations = 15;
/// The share of a rougher strategy's iterations that are due to those entries.
constexpr double coupled_share = 1.0 / 3;
/// Free variables without curvature swamp all other columns, so S must then be cheaper by far.
constexpr double flat_risk = 10;

}  // namespace

Estimate estimate_exact(const EstimateRequest& request) {
  KktAnalysis& analysis = request.analysis;
  Estimate estimate = estimate_factor(request, Factored::rows, analysis.rows());
  estimate.risk = analysis.bounds().flat_variables > 0 ? flat_risk : reduced_risk;
  if (analysis.system().q.is_diagonal()) return estimate;
  estimate.iterations = has_few_rows(analysis) ? diagonal_iterations : coupled_iterations;
  // It is then no better than the diagonal of the primal matrix, and dearer.
  if (has_few_rows(analysis) && may_have_soft_rows(analysis)) estimate.iterations = infinity;
  estimate.inherited_share = has_few_rows(analysis) ? 1 : coupled_share;
  return estimate;
}

Composition compose_fresh_schur(const Options& options) {
  return {.reduction = make_dual(make_diagonal_hessian()),
          .max_dense_terms = options.integer("dense_columns"),
          .estimate = estimate_schur};
}

std::vector<Option> seed_options(const std::string& factorization,
                                 const std::string& distributed_factorization) {
  return {Option::component("factorization", factorization, "Factors the preconditioner",
                            distributed_factorization),
          Option::integer("dense_columns", usual_dense_terms, {0},
                          "The most columns of A to keep out of S")};
}

void register_exact(Registry& registry) {
  const auto build = [](const Options& options) {
    if (!options.create<Factorization>()->abilities().complete) {
      options.reject("factorization.type",
                     "this back end is not exact; use the inexact preconditioner");
    }
    return make_composed(options, compose_fresh_schur(options));
  };
  registry.add({std::string(Preconditioner::kind), "exact",
                "A new Cholesky factor of S at every iteration", seed_options("cholmod", "mumps"),
                build});
}

}  // namespace reschur
