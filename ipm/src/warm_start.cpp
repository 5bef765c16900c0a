#include "warm_start.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace reschur {

WarmStart::WarmStart(State& state) : point_(state.point) {
  const Model& model = state.model;
  for (Index i = 0; i < point_.y.size(); ++i) {
    if (std::isinf(model.lower.y[i]) && std::isinf(model.upper.y[i])) point_.y[i] = 0;
  }
  restore(state);
  state.evaluate();

  enum Sum { primal_squares, multipliers, multiplier_squares, count };
  std::array<double, count> sums{};
  for (Index k = 0; k < state.sides.size(); ++k) {
    sums[primal_squares] += state.side_residuals[k] * state.side_residuals[k];
    sums[multipliers] += state.multipliers[k];
    sums[multiplier_squares] += state.multipliers[k] * state.multipliers[k];
  }
  for (const Index i : state.sides.equalities) {
    sums[primal_squares] += std::pow(model.lower.y[i] - state.products.ax[i], 2);
  }
  model.communicator().sum(sums);
  const double x_norm = 1e-6 + state.point.x.norm();
  const double c_norm = model.c.norm();
  const double gradient_norm = 1e-6 + c_norm + state.products.qx.norm();
  change_ = std::max(std::sqrt(sums[primal_squares]) / x_norm,
                     state.dual_residual.norm() / gradient_norm);

  slack_unit_ = x_norm * x_norm / (1e-6 + state.primal_mass);
  multiplier_size_ = sums[multiplier_squares] / (1e-6 + sums[multipliers]) +
                     1e-3 * gradient_norm / std::sqrt(std::max(1, model.variables().global_size()));
}

void WarmStart::restore(State& state) const {
  const Sides& sides = state.sides;
  state.point = point_;
  state.model.a.apply(point_.x, state.products.ax);
  sides.for_each(state.point.x, state.products.ax, [&](Index k, double value) {
    state.slacks[k] = std::max(0.0, sides.sign[k] * value - sides.bound[k]);
  });
  sides.for_each(point_.z, point_.y, [&](Index k, double net) {
    state.multipliers[k] = std::max(0.0, sides.sign[k] * net);
  });
}

void WarmStart::begin_boldly(State& state) {
  restore(state);
  multiplier_unit_ = 0.3 * multiplier_size_;
  project(state, 0.005 * change_);
}

void WarmStart::begin_carefully(State& state) {
  restore(state);
  multiplier_unit_ = 10 * multiplier_size_;
  project(state, std::clamp(2.5 * change_, 1e-4, 1.0));
}

void WarmStart::recentre(State& state) {
  double squares = 0;
  for (Index k = 0; k < state.sides.size(); ++k) {
    squares += std::pow(
        std::min({state.slacks[k] / slack_unit_, state.multipliers[k] / multiplier_unit_, 0.0}), 2);
  }
  const double crossing =
      std::sqrt(state.model.communicator().sum(squares) / state.sides.global_size);
  project(state, std::min(crossing, 0.3 * radius_));
}

void WarmStart::project(State& state, double radius) {
  radius_ = std::max(radius, 1e-8);
  for (Index k = 0; k < state.sides.size(); ++k) {
    const double half =
        (state.slacks[k] / slack_unit_ - state.multipliers[k] / multiplier_unit_) / 2;
    const double larger = std::abs(half) + std::hypot(half, radius_);
    const double smaller = radius_ * radius_ / larger;
    state.slacks[k] = slack_unit_ * (half > 0 ? larger : smaller);
    state.multipliers[k] = multiplier_unit_ * (half > 0 ? smaller : larger);
  }
}

}  // namespace reschur
