#include "start/warm_start.hpp"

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
  std::array<double, 2> squares{};
  for (Index k = 0; k < state.sides.size(); ++k) {
    const double slack = std::min(state.slacks[k] / slack_unit_, 0.0);
    squares[0] += slack * slack;
    squares[1] += std::pow(std::min(slack, state.multipliers[k] / multiplier_unit_), 2);
  }
  state.model.communicator().sum(squares);
  const double violation = std::sqrt(squares[0] / state.sides.global_size);
  const double crossing = std::sqrt(squares[1] / state.sides.global_size);
  // At a degenerate vertex, bounds that become active under a tiny μ make the multipliers leap.
  project(state, std::max(0.5 * violation, std::min(crossing, 0.3 * radius_)));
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

bool BoldRecord::allows(double change) {
  constexpr double largest_change = 0.2;
  if (change >= largest_change) return false;
  if (rest_ == 0) return true;
  --rest_;
  return false;
}

void BoldRecord::add(bool succeeded) {
  constexpr int longest_rest = 30;
  rest_ = succeeded ? 0 : next_rest_;
  next_rest_ = succeeded ? next_rest_ / 4 : std::min(3 * next_rest_ + 2, longest_rest);
}

}  // namespace reschur
