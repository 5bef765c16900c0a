#include "model.hpp"

#include <cmath>

#include "checks/convexity.hpp"

namespace reschur {

Model to_model(const DistributedProblem& problem) {
  Model model{problem.q,
              problem.a,
              problem.a.transposed(),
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
    model.q = model.q.scaled(Vector(model.variables(), -1), Vector(model.variables(), 1));
    model.c.scale(-1);
    model.constant = -model.constant;
  }
  model.q = without_rounding(model.q);
  return model;
}

}  // namespace reschur
