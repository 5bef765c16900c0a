// A factor of the primal matrix, which is reused and corrected as `low_rank` does that of S.

#include "strategies/strategies.hpp"

namespace reschur {
namespace {

Estimate estimate_primal(const EstimateRequest& request) {
  // It is worth an analysis of its own if it has at most this share of the size of S, or is
  // a diagonal but for a few dense terms.
  constexpr double most_size_share = 0.75;
  KktAnalysis& analysis = request.analysis;
  if (analysis.system().q.dense() != nullptr || !may_have_soft_rows(analysis))
    return {.applies = false};
  const PrimalForm form = request.is_close ? analysis.primal_form() : PrimalForm();
  const bool is_simple = analysis.system().q.is_diagonal() &&
                         form.joining_terms <= usual_dense_terms && form.size <= analysis.rows();
  if (!are_few(form.equalities, form.size) ||
      (form.size > most_size_share * analysis.rows() && !is_simple))
    return {.applies = false};
  return estimate_factor(request, Factored::variables, form.size);
}

}  // namespace

void register_primal_factor(Registry& registry) {
  const auto compose = [](const Options& options) {
    return Composition{.reduction = make_primal(),
                       .correction = make_column_correction(options, "correction"),
                       .refresh = options.create<RefreshPolicy>(),
                       .max_dense_terms = options.integer("dense_columns"),
                       .estimate = estimate_primal};
  };
  add_composition(registry, "primal",
                  "A factor of the primal matrix, which may be reused and corrected",
                  low_rank_options("ldl", "leverage", true), compose);
}

}  // namespace reschur
