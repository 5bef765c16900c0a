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
  sides.for_each(point.z, point.y, [&](Index k, double& net) {
    net = (sides.has_twin(k - 1) ? net : 0) + sides.sign[k] * multipliers[k];
  });
  products.compute(model, point);
  for (const Index j : sides.fixed_variables) {
    point.z[j] = products.qx[j] + model.c[j] - products.aty[j];
  }

  const double dual = largest_over(point.x.size(), [&](Index j) {
    dual_residual[j] = products.qx[j] + model.c[j] - products.aty[j] - point.z[j];
    return std::abs(dual_residual[j]);
  });
  const auto one_norm = [](const Vector& v) {
    return sum_over(v.size(), [&](Index k) { return std::abs(v[k]); });
  };
  sides.for_each(point.x, products.ax, [&](Index k, double value) {
    const double residual = sides.sign[k] * value - sides.bound[k] - slacks[k];
    // The slack of a very distant bound is known only to a few units of roundoff.
    constexpr double slack_roundoff = 1e-15;
    side_residuals[k] = std::abs(residual) < slack_roundoff * slacks[k] ? 0 : residual;
  });
  const double complementarity =
      sum_over(sides.size(), [&](Index k) { return slacks[k] * multipliers[k]; });
  const double primal =
      std::max(largest_over(sides.size(), [&](Index k) { return std::abs(side_residuals[k]); }),
               largest_over(static_cast<Index>(sides.equalities.size()), [&](Index k) {
                 const Index i = sides.equalities[k];
                 return std::abs(model.lower.y[i] - products.ax[i]);
               }));

  std::array sums{complementarity, one_norm(point.x), one_norm(point.y)};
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
