#include "iteration/interior_point.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "iteration/polish.hpp"
#include "start/starting_point.hpp"

namespace reschur {
namespace {

// The shares of the current infeasibility that a solve may leave in its residual.
constexpr double predictor_share = 0.2;
constexpr double corrector_share = 0.15;
constexpr double whole_step_share = 1e-3;
/// What a good step near the optimum multiplies the errors by.
constexpr double step_reduction = 1e-2;

/// The more of an iteration's work is in the factorisation, the more correctors it is worth.
bool wants_corrector(int done, double step, double setup_share) {
  const int affordable = setup_share > 0.8 ? 3 : setup_share > 0.6 ? 2 : setup_share > 0.35 ? 1 : 0;
  return step < 0.9 && done < std::max(affordable, step < 0.4 ? 2 : 0);
}

void accumulate(KktReport& total, KktReport latest) {
  latest.factorizations += total.factorizations;
  latest.krylov_iterations += total.krylov_iterations;
  latest.setup_seconds += total.setup_seconds;
  latest.krylov_seconds += total.krylov_seconds;
  latest.notes.insert(latest.notes.begin(), total.notes.begin(), total.notes.end());
  total = std::move(latest);
}

/// The largest share of any value that a whole step would take away.
double largest_loss(std::span<const double> values, std::span<const double> changes) {
  double largest = 0;
#pragma omp simd reduction(max : largest)
  for (std::size_t k = 0; k < values.size(); ++k) {
    const double loss = -changes[k] / values[k];
    largest = loss > largest ? loss : largest;
  }
  return largest;
}

}  // namespace

InteriorPoint::InteriorPoint(const Model& model, Scaling scaling, KktSolver& kkt, double tolerance)
    : scaling_(std::move(scaling)),
      state_(scaling_.apply(model)),
      kkt_(kkt),
      tolerance_(tolerance),
      newton_(state_, kkt),
      direction_{model.make_vector(), state_.slacks, state_.slacks},
      trial_(direction_),
      targets_(state_.sides.size()) {
  kkt.attach({state_.model.q, state_.model.a, state_.model.a_transposed});
}

double InteriorPoint::load_point(const Point& point) {
  state_.point = scaling_.apply(point);
  warm_start_ = std::make_unique<WarmStart>(state_);
  return warm_start_->change();
}

void InteriorPoint::restart(Beginning beginning) {
  stage_ = beginning == Beginning::cold ? Stage::cold : Stage::warm;
  bold_ = beginning == Beginning::bold;
  regularizer_ = {};
  state_.sizes.reset();
  if (stage_ == Stage::warm)
    bold_ ? warm_start_->begin_boldly(state_) : warm_start_->begin_carefully(state_);
}

bool InteriorPoint::advance() {
  report_ = {};
  while (stage_ != Stage::warm) {
    const Regularization weights = regularizer_.weights();
    const bool done =
        stage_ == Stage::started ? take_step(weights) : start_cold(state_, kkt_, weights);
    accumulate(report_, kkt_.report());
    if (done) break;
    if (!regularizer_.raise()) return false;
  }
  state_.evaluate();
  measures_ = measure(state_.model, scaling_, state_.point, state_.products);
  if (stage_ == Stage::started) {
    const Newton::Accuracy harmless = accuracy(1, state_.mu);
    const double primal_change = direction_.kkt.x.max_norm();
    regularizer_.observe_step(primal_change / harmless.dual,
                              direction_.kkt.y.max_norm() / harmless.primal);
  }
  regularizer_.follow(measures_.worst_residual(), state_.dual_size() / state_.primal_size());
  stage_ = Stage::started;
  return true;
}

void InteriorPoint::follow_sizes(Sizes sizes, double error) {
  state_.sizes = scaling_.apply(std::move(sizes));
  entry_error_ = error;
}

std::optional<Point> InteriorPoint::polish(Sizes sizes) {
  const auto point = solve_on_active_set(state_, scaling_.apply(std::move(sizes)), kkt_);
  report_ = kkt_.report();
  return point ? std::optional(scaling_.undo(*point)) : std::nullopt;
}

/// A block's residual may be a share of its infeasibility, or of the infeasibility that would weigh
/// as much in the duality gap as a complementarity of `mu` does.
Newton::Accuracy InteriorPoint::accuracy(double share, double mu) const {
  // A gap that is well within the tolerance need not be kept any smaller.
  const double enough = 0.3 * tolerance_ * scaling_.cost * (1 + std::abs(measures_.objective));
  const double gap = std::max(mu * state_.sides.global_size, enough);
  const double relative_gap = std::max(measures_.residuals.gap, tolerance_);
  const auto allowed = [&](double infeasibility, double partner_mass, double size, double largest) {
    // Few entries of a residual are near its largest, and their terms in the gap partly cancel.
    const double balanced = std::min(30 * gap / (1 + partner_mass), relative_gap * size);
    const double rounding = 1e-15 * largest;
    return std::max(share * std::max({infeasibility, balanced, 1e-5 * tolerance_}), rounding);
  };
  return {
      allowed(state_.dual_infeasibility, state_.primal_mass, state_.dual_size(), state_.largest_y),
      allowed(state_.primal_infeasibility, state_.dual_mass, state_.primal_size(),
              state_.largest_x),
      0, share * step_reduction * std::clamp(entry_error_, tolerance_, 0.1)};
}

/// `reduction` is what the predictor would multiply μ by.
Newton::Accuracy InteriorPoint::corrector_accuracy(double reduction) const {
  const double target = state_.mu * std::clamp(reduction * reduction * reduction, 1e-6, 1.0);
  Newton::Accuracy result = accuracy(corrector_share, std::max(target, 0.1 * state_.mu));
  result.target = target;
  if (measures_.residuals.gap * reduction * reduction > 3 * tolerance_) return result;
  // The gap is about to close, and more Krylov iterations cost less than another step would.
  const auto finish = [&](double& allowed, double infeasibility, double relative) {
    if (relative <= tolerance_) return;
    allowed = std::min(allowed, infeasibility * std::max(1e-3, 0.3 * tolerance_ / relative));
  };
  finish(result.dual, state_.dual_infeasibility, measures_.residuals.dual);
  finish(result.primal, state_.primal_infeasibility, measures_.residuals.primal);
  return result;
}

bool InteriorPoint::take_step(Regularization weights) {
  if (!newton_.prepare(weights)) return false;
  const bool whole_step = bold_ || state_.sides.global_size == 0;
  for (std::size_t k = 0; k < targets_.size(); ++k)
    targets_[k] = -state_.slacks[k] * state_.multipliers[k];
  direction_.kkt.fill(0);
  std::ranges::fill(direction_.slacks, 0);
  std::ranges::fill(direction_.multipliers, 0);
  const double share = whole_step ? whole_step_share : predictor_share;
  if (!newton_.solve(targets_, accuracy(share, state_.mu), direction_)) return false;
  if (whole_step) {
    move({1, 1});
    if (state_.sides.global_size > 0) warm_start_->recentre(state_);
    return true;
  }

  const auto tight = corrector_accuracy(mu_after(longest_step(direction_)) / state_.mu);
  for (std::size_t k = 0; k < targets_.size(); ++k) {
    targets_[k] += tight.target - direction_.slacks[k] * direction_.multipliers[k];
  }
  if (!newton_.solve(targets_, tight, direction_)) return false;

  Step step = longest_step(direction_);
  for (int done = 0;
       wants_corrector(done, std::min(step.primal, step.dual), kkt_.report().setup_share); ++done) {
    if (!correct_centrality(tight, step)) break;
  }
  move(balance(safe_step(step)));
  return true;
}

/// Aims at a longer step, and pulls the products that it would leave far from the target back
/// towards it. False if that does not lengthen the step.
bool InteriorPoint::correct_centrality(const Newton::Accuracy& accuracy, Step& step) {
  const double target = accuracy.target;
  const Step aim{std::min(1.0, 1.5 * step.primal + 0.1), std::min(1.0, 1.5 * step.dual + 0.1)};
  for (std::size_t k = 0; k < targets_.size(); ++k) {
    const double product = (state_.slacks[k] + aim.primal * direction_.slacks[k]) *
                           (state_.multipliers[k] + aim.dual * direction_.multipliers[k]);
    targets_[k] += std::max(std::clamp(product, 0.1 * target, 10 * target) - product, -10 * target);
  }
  trial_ = direction_;
  if (!newton_.solve(targets_, accuracy, trial_)) return false;
  const Step longer = longest_step(trial_);
  if (longer.primal * longer.dual < 1.02 * step.primal * step.dual) return false;
  std::swap(direction_, trial_);
  step = longer;
  return true;
}

InteriorPoint::Step InteriorPoint::longest_step(const Direction& direction) const {
  std::array losses{largest_loss(state_.slacks, direction.slacks),
                    largest_loss(state_.multipliers, direction.multipliers)};
  state_.model.communicator().max(losses);
  return {1 / std::max(1.0, losses[0]), 1 / std::max(1.0, losses[1])};
}

double InteriorPoint::mu_after(Step step) const {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (std::size_t k = 0; k < targets_.size(); ++k) {
    sum += (state_.slacks[k] + step.primal * direction_.slacks[k]) *
           (state_.multipliers[k] + step.dual * direction_.multipliers[k]);
  }
  return std::max(0.0, state_.model.communicator().sum(sum)) / state_.sides.global_size;
}

/// Mehrotra's rule: stop where a blocking product is still a small share of the mean.
InteriorPoint::Step InteriorPoint::safe_step(Step longest) const {
  const double least_product = 0.02 * mu_after(longest);
  const auto largest_rate = [&](const std::vector<double>& values,
                                const std::vector<double>& changes,
                                const std::vector<double>& partners,
                                const std::vector<double>& partner_changes, double partner_step) {
    double rate = 1;
    for (std::size_t k = 0; k < values.size(); ++k) {
      if (-changes[k] < 0.9 * rate * values[k]) continue;
      const double partner = std::max(partners[k] + partner_step * partner_changes[k], 1e-300);
      const double kept = std::clamp(least_product / partner, 1e-4 * values[k], 0.05 * values[k]);
      rate = std::max(rate, -changes[k] / (values[k] - kept));
    }
    return rate;
  };
  std::array rates{largest_rate(state_.slacks, direction_.slacks, state_.multipliers,
                                direction_.multipliers, longest.dual),
                   largest_rate(state_.multipliers, direction_.multipliers, state_.slacks,
                                direction_.slacks, longest.primal)};
  state_.model.communicator().max(rates);
  return {1 / rates[0], 1 / rates[1]};
}

/// Unequal steps add (α_primal − α_dual) QΔx to the dual residual. The longer one is shortened
/// until that is no more than the iteration can bear.
InteriorPoint::Step InteriorPoint::balance(Step step) {
  if (state_.model.q.global_entries() == 0 || step.primal == step.dual) return step;
  Vector& curvature = trial_.kkt.x;
  state_.model.q.apply(direction_.kkt.x, curvature);
  const double shorter = std::min(step.primal, step.dual);
  const double spread = curvature.max_norm();
  const bool lags = measures_.residuals.dual > measures_.residuals.gap;
  const bool is_ending = measures_.worst_residual() < 1e3 * tolerance_;
  if ((lags || is_ending) && shorter > 0.6) return {shorter, shorter};
  const double bearable = state_.sizes ? 0 : 10 * accuracy(1, state_.mu).dual;
  const double longer = spread > 0 ? shorter + bearable / spread : 1;
  return {std::min(step.primal, longer), std::min(step.dual, longer)};
}

void InteriorPoint::move(Step step) {
  state_.point.x.add(step.primal, direction_.kkt.x);
  for (const Index i : state_.sides.equalities)
    state_.point.y[i] -= step.dual * direction_.kkt.y[i];
  for (std::size_t k = 0; k < targets_.size(); ++k) {
    state_.slacks[k] += step.primal * direction_.slacks[k];
    state_.multipliers[k] += step.dual * direction_.multipliers[k];
  }
}

Point InteriorPoint::direction() const {
  Point result(state_.model);
  result.x = direction_.kkt.x;
  result.y.add(-1, direction_.kkt.y);
  return scaling_.undo(std::move(result));
}

bool InteriorPoint::suggests_infeasible() const {
  if (measures_.residuals.gap < 0.5) return false;
  // The dual objective has left the primal one behind, on multipliers that dwarf the gradient.
  const double gradient = 1 + state_.products.qx.max_norm();
  return state_.dual_mass > 1e3 * gradient && measures_.local_violation > 0;
}

bool InteriorPoint::suggests_unbounded() const {
  return measures_.residuals.gap > 0.5 && state_.primal_mass > 1e3 &&
         state_.model.c.dot(direction_.kkt.x) < 0;
}

}  // namespace reschur
