#include "iteration/state.hpp"

#include <array>
#include <cmath>

namespace reschur {

Sides::Sides(const Model& model) {
  const auto add_block = [&](const Vector& lower, const Vector& upper, std::vector<Index>& equal) {
    for (Index k = 0; k < lower.size(); ++k) {
      if (lower[k] == upper[k]) {
        equal.push_back(k);
        continue;
      }
      for (const double direction : {1.0, -1.0}) {
        const double limit = direction > 0 ? lower[k] : upper[k];
        if (std::isinf(limit)) continue;
        place.push_back(k);
        sign.push_back(direction);
        bound.push_back(direction * limit);
      }
    }
  };
  add_block(model.lower.x, model.upper.x, fixed_variables);
  of_variables = size();
  add_block(model.lower.y, model.upper.y, equalities);
  global_size = model.communicator().sum(size());
}

State::State(Model scaled)
    : model(std::move(scaled)),
      sides(model),
      point(model),
      slacks(sides.size(), 1),
      multipliers(sides.size(), 1),
      products(model),
      dual_residual(model.variables()),
      side_residuals(sides.size()) {}

void State::evaluate() {
  for (const Index j : sides.fixed_variables) point.x[j] = model.lower.x[j];
  point.z.fill(0);
  sides.for_each(point.z, point.y, [](Index, double& net) { net = 0; });
  sides.for_each(point.z, point.y,
                 [&](Index k, double& net) { net += sides.sign[k] * multipliers[k]; });
  products.compute(model, point);
  for (const Index j : sides.fixed_variables) {
    point.z[j] = products.qx[j] + model.c[j] - products.aty[j];
  }

  double complementarity = 0;
  double primal = 0;
  double dual = 0;
  double x_sum = 0;
  double y_sum = 0;
  for (Index j = 0; j < point.x.size(); ++j) {
    dual_residual[j] = products.qx[j] + model.c[j] - products.aty[j] - point.z[j];
    dual = std::max(dual, std::abs(dual_residual[j]));
    x_sum += std::abs(point.x[j]);
  }
  for (const double y : point.y.local()) y_sum += std::abs(y);
  sides.for_each(point.x, products.ax, [&](Index k, double value) {
    side_residuals[k] = sides.sign[k] * value - sides.bound[k] - slacks[k];
    // The slack of a very distant bound is known only to a few units of roundoff.
    constexpr double slack_roundoff = 1e-15;
    if (std::abs(side_residuals[k]) < slack_roundoff * slacks[k]) side_residuals[k] = 0;
    primal = std::max(primal, std::abs(side_residuals[k]));
    complementarity += slacks[k] * multipliers[k];
  });
  for (const Index i : sides.equalities) {
    primal = std::max(primal, std::abs(model.lower.y[i] - products.ax[i]));
  }

  std::array sums{complementarity, x_sum, y_sum};
  std::array largest{primal, dual};
  model.communicator().sum(sums);
  model.communicator().max(largest);
  mu = sums[0] / std::max(1.0, sides.global_size);
  x_one_norm = sums[1];
  y_one_norm = sums[2];
  primal_infeasibility = largest[0];
  dual_infeasibility = largest[1];
  largest_x = point.x.max_norm();
  largest_y = point.y.max_norm();
}

}  // namespace reschur
