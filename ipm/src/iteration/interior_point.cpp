#include "iteration/interior_point.hpp"

#include <algorithm>
#include <cmath>

#include "iteration/reports.hpp"
#include "reschur/core/check.hpp"
#include "start/starting_point.hpp"

namespace reschur {
namespace {

// The inner tolerances. Where a value is called empirical, a smaller one costs Krylov iterations,
// and a larger one interior point iterations.

/// The forcing terms of an inexact Newton method: the shares of the current infeasibility that a
/// solve may leave. Any below 1 reduces it; these are empirical. The predictor only sets the
/// target, so it may be rougher than the corrector. A whole step has no corrector to repair it.
constexpr double predictor_share = 0.2;
constexpr double corrector_share = 0.15;
constexpr double whole_step_share = 1e-3;
/// What a good step near the optimum multiplies the errors by.
constexpr double step_reduction = 1e-2;
/// An error of this share of the tolerance passes with a margin, and need not be any smaller.
constexpr double final_error_share = 0.3;
/// ‖r‖∞ ‖x‖₁ bounds a residual's term rᵀx in the gap, but few entries are near the largest, and the
/// terms partly cancel. This is an empirical guess at how far the bound is above the truth.
constexpr double gap_bound_excess = 30;
/// An infeasibility below this share of the tolerance counts as that share, so that a feasible
/// iterate does not ask for an exact solve. Empirical; it leaves five digits for scaling to undo.
constexpr double least_infeasibility_share = 1e-5;
/// A few units of roundoff: no residual can be computed more exactly beside the largest unknown.
constexpr double attainable_residual = 1e-15;
/// Larger errors of single entries count as this, so that each solve still gains three digits.
constexpr double largest_entry_error = 0.1;
/// Mehrotra's centring parameter σ = (μ_predicted / μ)³ is at least this. It keeps the target
/// positive when the predictor reaches the boundary, and is too small to slow the iteration.
constexpr double least_centring = 1e-6;
/// The corrector's tolerance assumes that μ falls by this factor at most, since a step seldom
/// reaches a more distant target. Empirical.
constexpr double expected_mu_reduction = 0.1;
/// A step may be the last if its predicted gap is within this many tolerances. Empirical: the
/// prediction is rough, and a wrong guess costs only Krylov iterations.
constexpr double last_step_gap = 3;
/// Such a step asks for no more than this reduction of an infeasibility. One that is further
/// behind will need another step anyway.
constexpr double last_step_reduction = 1e-3;

// Gondzio's centrality correctors (1996).

/// A corrector aims at the step growth · α + increment. The values are empirical: a modest aim
/// gains little, and an ambitious one makes too many products outliers to correct.
constexpr double aimed_step_growth = 1.5;
constexpr double aimed_step_increment = 0.1;
/// A corrector is kept if it multiplies α_primal · α_dual by this, which is 1 % for each. A smaller
/// gain does not suggest that another would repay its solve.
constexpr double least_step_gain = 1.02;

/// A factor is trusted while a step's direction needs at most this many Krylov iterations after it.
constexpr int most_trusted_repairs = 1;

/// The more of an iteration's work is in the factorisation, the more correctors it is worth.
bool wants_corrector(int done, double step, double setup_share) {
  // Each of these shares that the set-up exceeds pays for one. They are empirical, and stand for a
  // set-up of about 0.5, 1.5 and 4 times the solves. Lower ones trade time for fewer iterations.
  constexpr double setup_shares[] = {0.35, 0.6, 0.8};
  // A long step has a tenth at most to gain. A short one wastes most of its iteration, and gets
  // correctors even if the factorisation is cheap. Empirical.
  constexpr double long_step = 0.9;
  constexpr double short_step = 0.4;
  constexpr int short_step_correctors = 2;
  const auto affordable = static_cast<int>(
      std::ranges::count_if(setup_shares, [&](double share) { return setup_share > share; }));
  return step < long_step &&
         done < std::max(affordable, step < short_step ? short_step_correctors : 0);
}

/// Free variables without curvature have nothing but regularisation to set against rounding errors.
bool has_many_flat_variables(const Model& model) {
  constexpr double many_share = 0.25;
  const Vector curvature = model.q.diagonal();
  const double flat = sum_over(curvature.size(), [&](Index j) {
    return curvature[j] == 0 && std::isinf(model.lower.x[j]) && std::isinf(model.upper.x[j]) ? 1.0
                                                                                             : 0.0;
  });
  return model.communicator().sum(flat) > many_share * model.variables().global_size();
}

/// Iterates are taken to diverge when the relative gap is above the first, so that the objectives
/// share no digit, and a 1-norm is above the second, in units where the data are near 1. Both are
/// empirical. Lower ones cost checks that fail, and higher ones delay a certificate.
constexpr double diverging_gap = 0.5;
double diverging_norm(const Layout& layout) {
  constexpr double least_norm = 1e3;
  constexpr double per_entry = 10;
  return std::max(least_norm, per_entry * layout.global_size());
}

}  // namespace

InteriorPoint::InteriorPoint(const Model& model, Scaling scaling, KktSolver& kkt, double tolerance)
    : scaling_(std::move(scaling)),
      state_(scaling_.apply(model)),
      kkt_(kkt),
      tolerance_(tolerance),
      newton_(state_, kkt),
      direction_(state_),
      has_many_flat_variables_(has_many_flat_variables(model)) {
  RESCHUR_CHECK(tolerance > 0);
  kkt.attach(state_.model.make_system());
}

void InteriorPoint::start_cold() {
  stage_ = Stage::cold;
  is_smoothing_ = false;
  regularizer_ = {};
  state_.sizes.reset();
}

void InteriorPoint::start_warm(const Point& point, bool smooths) {
  start_cold();
  stage_ = Stage::warm;
  is_smoothing_ = smooths;
  state_.point = scaling_.apply(point);
  warm_start_ = std::make_unique<WarmStart>(state_);
  smooths ? warm_start_->begin_smoothing(state_) : warm_start_->begin_interior(state_);
}

bool InteriorPoint::advance() {
  report_ = {};
  while (stage_ != Stage::warm) {
    const Regularization weights = regularizer_.weights();
    const bool done =
        stage_ == Stage::started ? take_step(weights) : reschur::start_cold(state_, kkt_, weights);
    accumulate(report_, kkt_.report());
    if (stage_ == Stage::cold)
      trusts_factor_ = kkt_.report().krylov_iterations <= cold_start_solves;
    if (done) break;
    if (!regularizer_.raise()) return false;
  }
  state_.evaluate();
  measures_ = measure(state_.model, scaling_, state_.point, state_.products);
  has_matrix_ = stage_ == Stage::started;
  if (stage_ == Stage::started) {
    if (const KktReport& latest = kkt_.report();
        has_many_flat_variables_ && latest.action == Action::factor) {
      const Residuals& errors = measures_.residuals;
      regularizer_.observe_solves(
          1.0 * latest.krylov_iterations / newton_.solves(),
          state_.sizes || errors.primal > std::max(errors.dual, errors.gap));
    }
    const Newton::Accuracy allowed = accuracy(1, state_.mu);
    const double primal_change = direction_.kkt.x.max_norm();
    regularizer_.observe_step(primal_change / allowed.dual,
                              direction_.kkt.y.max_norm() / allowed.primal);
  }
  regularizer_.follow(measures_.worst_residual(), state_.dual_size() / state_.primal_size());
  stage_ = Stage::started;
  return true;
}

void InteriorPoint::follow_sizes(Sizes sizes, double error) {
  state_.sizes = scaling_.apply(std::move(sizes));
  entry_error_ = error;
}

Polished InteriorPoint::polish(Sizes sizes, PolishEffort effort) {
  report_ = {};
  has_matrix_ = false;
  Polished result =
      solve_on_active_set(state_, scaling_.apply(std::move(sizes)), effort, kkt_, report_);
  if (result.point) scaling_.undo(*result.point, *result.point);
  return result;
}

Point InteriorPoint::lend_solver() {
  has_matrix_ = false;
  return scaling_.undo(guess_.point(state_));
}

std::optional<Point> InteriorPoint::newton_step() {
  report_ = {};
  RESCHUR_CHECK(has_matrix_);
  const KktReport before = kkt_.report();
  if (!trial_) trial_.emplace(state_);
  const bool is_solved =
      (trusts_factor_ && newton_.solve_unchecked({}, direction_, *trial_)) ||
      newton_.solve({}, accuracy(predictor_share, state_.mu), direction_, *trial_);
  report_.krylov_iterations = kkt_.report().krylov_iterations - before.krylov_iterations;
  report_.factorizations = kkt_.report().factorizations - before.factorizations;
  return is_solved ? std::optional(as_point(*trial_)) : std::nullopt;
}

/// A block's residual may be a share of its infeasibility, or of the infeasibility that would weigh
/// as much in the duality gap as a complementarity of `mu` does.
Newton::Accuracy InteriorPoint::accuracy(double share, double mu) const {
  const double enough =
      final_error_share * tolerance_ * scaling_.cost * (1 + std::abs(measures_.objective));
  const double gap = std::max(mu * state_.sides.global_size, enough);
  const double relative_gap = std::max(measures_.residuals.gap, tolerance_);
  const auto allowed = [&](double infeasibility, double partner_one_norm, double size,
                           double largest) {
    const double balanced =
        std::min(gap_bound_excess * gap / (1 + partner_one_norm), relative_gap * size);
    return std::max(
        share * std::max({infeasibility, balanced, least_infeasibility_share * tolerance_}),
        attainable_residual * largest);
  };
  return {
      allowed(state_.dual_infeasibility, state_.x_one_norm, state_.dual_size(), state_.largest_y),
      allowed(state_.primal_infeasibility, state_.y_one_norm, state_.primal_size(),
              state_.largest_x),
      share * step_reduction * std::clamp(entry_error_, tolerance_, largest_entry_error)};
}

/// `reduction` is what the predictor would multiply μ by.
Newton::Accuracy InteriorPoint::corrector_accuracy(double target, double reduction) const {
  Newton::Accuracy result =
      accuracy(corrector_share, std::max(target, expected_mu_reduction * state_.mu));
  if (measures_.residuals.gap * reduction * reduction > last_step_gap * tolerance_) return result;
  // The gap is about to close, and more Krylov iterations cost less than another step would.
  const auto finish = [&](double& allowed, double infeasibility, double relative) {
    if (relative <= tolerance_) return;
    allowed = std::min(
        allowed,
        infeasibility * std::max(last_step_reduction, final_error_share * tolerance_ / relative));
  };
  finish(result.dual, state_.dual_infeasibility, measures_.residuals.dual);
  finish(result.primal, state_.primal_infeasibility, measures_.residuals.primal);
  return result;
}

bool InteriorPoint::take_step(Regularization weights) {
  if (!newton_.prepare(weights)) return false;
  const bool whole_step = is_smoothing_ || state_.sides.global_size == 0;
  if (!trusts_factor_ || !find_direction(whole_step, false)) {
    const int solves = newton_.solves();
    const int iterations = kkt_.report().krylov_iterations;
    if (!kkt_.is_prepared() || !find_direction(whole_step, true)) return false;
    trusts_factor_ =
        solves == 0 && kkt_.report().krylov_iterations - iterations <= newton_.solves();
  }
  move(whole_step ? Step{1, 1} : balance(safe_step(state_, direction_, longest_step(direction_))));
  if (whole_step && state_.sides.global_size > 0) warm_start_->recentre(state_);
  return true;
}

/// Unless it `checks_each` solve, it checks only the direction that it ends with.
bool InteriorPoint::find_direction(bool whole_step, bool checks_each) {
  Aim aim;
  Newton::Accuracy allowed = accuracy(whole_step ? whole_step_share : predictor_share, state_.mu);
  const auto solve_into = [&](Direction& to) {
    return checks_each ? newton_.solve(aim, allowed, direction_, to)
                       : newton_.solve_unchecked(aim, direction_, to);
  };
  // No step is taken along a predictor, so it need only keep each entry's error from growing.
  if (!whole_step) allowed.relative /= step_reduction;
  if (!solve_into(direction_)) return false;
  if (!whole_step) {
    const Step affine = longest_step(direction_);
    const double reduction = mu_after(state_, direction_, affine) / state_.mu;
    aim = {
        .kind = Aim::Kind::corrected,
        .target = state_.mu * std::clamp(reduction * reduction * reduction, least_centring, 1.0)};
    allowed = corrector_accuracy(aim.target, reduction);
    if (!solve_into(direction_)) return false;
    correct_centrality(aim, solve_into);
  }
  if (checks_each) return true;
  const int before = kkt_.report().krylov_iterations;
  if (!newton_.verify(aim, allowed, direction_)) return false;
  trusts_factor_ = kkt_.report().krylov_iterations - before <= most_trusted_repairs;
  return true;
}

/// Aims at a longer step, for as long as that lengthens it.
template <class Solve>
void InteriorPoint::correct_centrality(Aim& aim, const Solve& solve_into) {
  const auto lengthened = [](double length) {
    return std::min(1.0, aimed_step_growth * length + aimed_step_increment);
  };
  Step step = longest_step(direction_);
  for (int done = 0;
       wants_corrector(done, std::min(step.primal, step.dual), kkt_.report().setup_share); ++done) {
    if (!trial_) trial_.emplace(state_);
    aim.kind = Aim::Kind::centred;
    aim.step = {lengthened(step.primal), lengthened(step.dual)};
    if (!solve_into(*trial_)) return;
    const Step longer = longest_step(*trial_);
    if (!(longer.primal * longer.dual >= least_step_gain * step.primal * step.dual)) return;
    std::swap(direction_, *trial_);
    step = longer;
  }
}

/// Unequal steps add (α_primal − α_dual) QΔx to the dual residual. So equal ones are taken when
/// that matters most, which is when it lags or near the end, provided that they are still long.
Step InteriorPoint::balance(Step step) const {
  // In tolerances. Stricter values give up the progress of the longer step, and looser ones let the
  // dual residual fall behind.
  constexpr double ending_error = 1e3;
  constexpr double least_common_step = 0.6;
  if (state_.model.q.global_entries() == 0) return step;
  const double shorter = std::min(step.primal, step.dual);
  const bool lags = measures_.residuals.dual > measures_.residuals.gap;
  const bool is_ending = measures_.worst_residual() < ending_error * tolerance_;
  return (lags || is_ending) && shorter > least_common_step ? Step{shorter, shorter} : step;
}

void InteriorPoint::move(Step step) {
  const auto add = [](double* to, double factor, const double* from, Index begin, Index end) {
#pragma omp simd
    for (Index k = begin; k < end; ++k) to[k] += factor * from[k];
  };
  state_.sides.for_stretches([&](const Stretch& own) {
    add(state_.slacks.data(), step.primal, direction_.slacks.data(), own.first, own.last);
    add(state_.multipliers.data(), step.dual, direction_.multipliers.data(), own.first, own.last);
    if (!own.is_rows())
      return add(&state_.point.x[0], step.primal, &direction_.kkt.x[0], own.begin, own.end);
    for (const Index i : state_.sides.equal_in(own)) {
      state_.point.y[i] -= step.dual * direction_.kkt.y[i];
    }
  });
}

Point InteriorPoint::as_point(const Direction& direction) const {
  Point result(state_.model);
  result.x = direction.kkt.x;
  result.y.add(-1, direction.kkt.y);
  return scaling_.undo(std::move(result));
}

double InteriorPoint::dual_divergence() const {
  if (measures_.residuals.gap < diverging_gap || measures_.local_violation == 0) return 0;
  // The dual objective has left the primal one behind, on multipliers that dwarf the gradient.
  const double gradient = 1 + state_.products.qx.max_norm();
  return state_.y_one_norm / (diverging_norm(state_.model.rows()) * gradient);
}

double InteriorPoint::primal_divergence() const {
  const double growth = state_.x_one_norm / diverging_norm(state_.model.variables());
  return measures_.residuals.gap > diverging_gap && growth > 1 &&
                 state_.model.c.dot(direction_.kkt.x) < 0
             ? growth
             : 0;
}

}  // namespace reschur
