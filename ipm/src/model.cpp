#include "model.hpp"

#include <cmath>

#include "checks/convexity.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/validate.hpp"

namespace reschur {

Model ModelMaker::make(const DistributedProblem& problem) {
  validate_vectors(problem);
  const Layout& variables = problem.c.layout();
  if (variables.communicator().any(!latest_ || latest_->sense != problem.sense ||
                                   !same_entries(latest_->given_q, problem.q) ||
                                   !same_entries(latest_->a, problem.a))) {
    latest_.reset();
    validate_matrices(problem.q, problem.a, problem.names);
    const SparseMatrix q = problem.sense == Sense::maximize
                               ? problem.q.scaled(Vector(variables, -1), Vector(variables, 1))
                               : problem.q;
    latest_ = {problem.q, problem.sense, without_rounding(q), problem.a, problem.a.transposed()};
  }
  Model model{latest_->q,
              latest_->a,
              latest_->a_transposed,
              problem.c,
              problem.constant,
              {problem.lower, problem.row_lower},
              {problem.upper, problem.row_upper}};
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
