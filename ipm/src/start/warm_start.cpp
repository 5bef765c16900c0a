#include "start/warm_start.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "reschur/core/check.hpp"

namespace reschur {
namespace {

/// Added to norms that are divided by, for a start at zero. The scaled data are near 1.
constexpr double norm_floor = 1e-6;
/// If no bound is active, multipliers are taken to be this share of a typical gradient entry.
constexpr double least_multiplier_share = 1e-3;

// The values below are empirical. With too small a radius, which is √μ, bounds that must change
// sides block the steps or make them diverge. Too large a one discards what the start knows.

/// The unit of the multipliers, over their typical size, and the radius, over the change in the
/// data. A larger unit makes more pairs begin as inactive.
constexpr double smoothing_multiplier_unit = 0.3;
constexpr double smoothing_radius = 0.005;
constexpr double interior_multiplier_unit = 2;
constexpr double interior_radius = 2;
/// Ordinary steps need some distance from the boundary, however small the change.
constexpr double least_interior_radius = 1e-4;
/// After a whole step the radius shrinks by the first at least, but stays above the second times
/// the root mean square violation of the bounds.
constexpr double radius_reduction = 0.3;
constexpr double radius_per_violation = 0.5;
/// Its square is the roundoff of a product of unit size.
constexpr double least_radius = 1e-8;

}  // namespace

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
  const double x_norm = norm_floor + state.point.x.norm();
  const double c_norm = model.c.norm();
  const double gradient_norm = norm_floor + c_norm + state.products.qx.norm();
  change_ =
      std::max(std::sqrt(sums[primal_squares]) / x_norm, state.residuals.x.norm() / gradient_norm);

  slack_unit_ = x_norm * x_norm / (norm_floor + state.x_one_norm);
  multiplier_size_ = sums[multiplier_squares] / (norm_floor + sums[multipliers]) +
                     least_multiplier_share * gradient_norm /
                         std::sqrt(std::max(1, model.variables().global_size()));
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

void WarmStart::begin_smoothing(State& state) {
  restore(state);
  multiplier_unit_ = smoothing_multiplier_unit * multiplier_size_;
  project(state, smoothing_radius * change_);
}

void WarmStart::begin_interior(State& state) {
  restore(state);
  multiplier_unit_ = interior_multiplier_unit * multiplier_size_;
  project(state, std::clamp(interior_radius * change_, least_interior_radius, 1.0));
}

void WarmStart::recentre(State& state) {
  RESCHUR_CHECK(state.sides.global_size > 0);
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
  project(state, std::max(radius_per_violation * violation,
                          std::min(crossing, radius_reduction * radius_)));
}

void WarmStart::project(State& state, double radius) {
  radius_ = std::max(radius, least_radius);
  for (Index k = 0; k < state.sides.size(); ++k) {
    const double half =
        (state.slacks[k] / slack_unit_ - state.multipliers[k] / multiplier_unit_) / 2;
    const double larger = std::abs(half) + std::sqrt(half * half + radius_ * radius_);
    const double smaller = radius_ * radius_ / larger;
    state.slacks[k] = slack_unit_ * (half > 0 ? larger : smaller);
    state.multipliers[k] = multiplier_unit_ * (half > 0 ? smaller : larger);
  }
}

bool Backoff::allows() {
  if (skips_ == 0) return true;
  --skips_;
  return false;
}

void Backoff::add(bool succeeded, double wasted_share) {
  // Failures in a row skip 0, 2, 8, 26 and then 30 starts, which bounds the waste at about one
  // iteration in 15 starts. A success undoes a little more than one failure.
  constexpr int growth = 3;
  constexpr int first_skips = 2;
  constexpr int most_skips = 30;
  constexpr int decay = 4;
  constexpr double skips_per_solve = 6;
  if (!succeeded)
    next_skips_ = std::max(next_skips_, static_cast<int>(skips_per_solve * wasted_share));
  skips_ = succeeded ? 0 : next_skips_;
  next_skips_ =
      succeeded ? next_skips_ / decay : std::min(growth * next_skips_ + first_skips, most_skips);
}

}  // namespace reschur
