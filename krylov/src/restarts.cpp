#include "restarts.hpp"

#include <algorithm>
#include <cmath>

#include "reschur/core/compressed.hpp"
#include "reschur/core/parallel.hpp"

namespace reschur {
namespace {

/// The rounding error of an entry of K v, beside the sum of its terms' magnitudes. It is some
/// twenty machine epsilons, as an entry adds up many terms and v is itself rounded.
constexpr double product_rounding = 4e-15;
/// A restart makes progress if it multiplies the true residual by less than this. Near the
/// attainable accuracy, rounding alone moves the residual by smaller factors.
constexpr double restart_progress = 0.5;

}  // namespace

void Restarts::attach(const KktSystem& system) {
  system_ = &system;
  for (KktVector* v : {&residual_, &weights_, &trial_, &trial_residual_, &step_})
    *v = system.make_vector();
}

/// The largest weighted entry.
double Restarts::error_of(const KktVector& residual) const {
  double largest = 0;
  for (const auto block : both_blocks) {
    const auto r = (residual.*block).local();
    const auto w = (weights_.*block).local();
    largest = std::max(largest, largest_over((residual.*block).size(),
                                             [=](Index k) { return std::abs(r[k] * w[k]); }));
  }
  return system_->communicator().max(largest);
}

/// Returns the same of the new residual.
double Restarts::find_residual(const KktVector& rhs, const KktVector& v,
                               KktVector& residual) const {
  system_->apply(v, residual);
  double largest = 0;
  for (const auto block : both_blocks) {
    const auto b = (rhs.*block).local();
    const auto r = (residual.*block).local();
    const auto w = (weights_.*block).local();
    largest = std::max(largest, largest_over((residual.*block).size(), [=](Index k) {
                         r[k] = b[k] - r[k];
                         return std::abs(r[k] * w[k]);
                       }));
  }
  return system_->communicator().max(largest);
}

/// trial = from + step
void Restarts::step_from(const KktVector& from) {
  for (const auto block : both_blocks) {
    const auto trial = (trial_.*block).local();
    const auto start = (from.*block).local();
    const auto step = (step_.*block).local();
    for_indices((step_.*block).size(), [=](Index k) { trial[k] = start[k] + step[k]; });
  }
}

/// Raises each tolerance to the rounding error of its entry of K v.
void Restarts::allow_for_rounding(const KktVector& v) {
  const auto raise = [](Vector& weights, const Vector& sums) {
    for (Index k = 0; k < weights.size(); ++k) {
      weights[k] = std::min(weights[k], 1 / (product_rounding * std::abs(sums[k])));
    }
  };
  apply_magnitudes(system_->q, v.x, step_.x);
  raise(weights_.x, step_.x);
  apply_magnitudes(system_->a_transposed, v.y, step_.x);
  raise(weights_.x, step_.x);
  apply_magnitudes(system_->a, v.x, step_.y);
  raise(weights_.y, step_.y);
  step_ = v;
  step_.x.multiply(system_->theta1);
  step_.y.multiply(system_->theta2);
  raise(weights_.x, step_.x);
  raise(weights_.y, step_.y);
}

KrylovResult Restarts::solve(const Means& means, const KktVector& rhs, const KktVector& tolerances,
                             KktVector& solution, Errors& errors) {
  for (const auto block : both_blocks) {
    const auto weights = (weights_.*block).local();
    const auto given = (tolerances.*block).local();
    for_indices((weights_.*block).size(), [=](Index k) { weights[k] = 1 / given[k]; });
  }
  const bool from_zero = solution.max_norm() == 0;
  if (from_zero) residual_ = rhs;
  errors.initial = from_zero ? error_of(residual_) : find_residual(rhs, solution, residual_);
  double& best = errors.best = errors.initial;
  const int limit = means.max_iterations;
  const auto keep_if_better = [&](double error) {
    if (!(error < best)) return;
    best = error;
    solution = trial_;
    residual_ = trial_residual_;
  };

  int iterations = 0;
  const bool plain_step = means.is_fresh_factor;
  while (best > 1) {
    const double before = best;
    const KktVector* start = &residual_;
    if (plain_step) {
      means.preconditioner.apply(residual_, step_);
      ++iterations;
      step_from(solution);
      const double error = find_residual(rhs, trial_, trial_residual_);
      keep_if_better(error);
      if (best <= 1) break;
      if (std::isinf(error)) return {KrylovOutcome::breakdown, iterations};
      start = &trial_residual_;
    }
    has_used_method_ = true;
    const KrylovGoal goal{weights_, limit - iterations, means.poll};
    const KrylovResult result =
        means.method.solve(*system_, means.preconditioner, *start, goal, step_);
    iterations += result.iterations;
    step_from(plain_step ? trial_ : solution);
    keep_if_better(find_residual(rhs, trial_, trial_residual_));
    if (best <= 1) break;

    allow_for_rounding(solution);
    const bool progressed = best < restart_progress * before;
    best = error_of(residual_);
    if (best <= 1) break;
    if (iterations >= limit) return {KrylovOutcome::iteration_limit, iterations};
    if (!progressed) {
      const bool broke = result.outcome == KrylovOutcome::breakdown;
      return {broke ? KrylovOutcome::breakdown : KrylovOutcome::stalled, iterations};
    }
  }
  return {KrylovOutcome::converged, iterations};
}

}  // namespace reschur
