#include "model.hpp"

#include <cmath>

#include "checks/convexity.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/validate.hpp"

namespace reschur {

ModelMatrices::ModelMatrices(const DistributedProblem& problem, const ModelMatrices* with_q,
                             const ModelMatrices* with_a)
    : q(with_q != nullptr ? with_q->q : problem.q), a(with_a != nullptr ? with_a->a : problem.a) {
  if (with_q == nullptr) {
    validate_hessian(q, problem.names);
    const Layout& variables = problem.c.layout();
    if (problem.sense == Sense::maximize) q = q.scaled(Vector(variables, -1), Vector(variables, 1));
    if (!q.is_operator()) q = without_rounding(q);
  }
  if (with_a == nullptr) validate_rows(a, problem.names);
  a_transposed = with_a != nullptr ? with_a->a_transposed : a.transposed();
}

Model make_model(const DistributedProblem& problem, const ModelMatrices& matrices) {
  Model model{matrices.q,
              matrices.a,
              matrices.a_transposed,
              problem.c,
              problem.constant,
              KktVector{problem.lower, problem.row_lower},
              KktVector{problem.upper, problem.row_upper}};
  for (Vector* bounds : {&model.lower.x, &model.lower.y, &model.upper.x, &model.upper.y}) {
    for (double& bound : bounds->local()) {
      if (std::abs(bound) >= infinite_bound) bound = std::copysign(infinity, bound);
    }
  }
  if (problem.sense == Sense::maximize) {
    model.c.scale(-1);
    model.constant = -model.constant;
  }
  return model;
}

std::vector<bool> find_linear_variables(const Model& model) {
  std::vector<bool> is_linear(model.c.size(), true);
  if (model.q.global_entries() == 0) return is_linear;
  const std::vector<bool> coupled = find_coupled(model.q);
  const Vector curvature = model.q.diagonal();
  for (Index j = 0; j < curvature.size(); ++j) is_linear[j] = !coupled[j] && curvature[j] == 0;
  return is_linear;
}

}  // namespace reschur
