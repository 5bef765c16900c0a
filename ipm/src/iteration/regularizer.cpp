#include "iteration/regularizer.hpp"

#include <algorithm>

namespace reschur {
namespace {

// All these values are empirical. Weights that are too large turn Newton's method into a proximal
// point method, which converges only linearly. With too small ones, a factorisation without
// pivoting loses its accuracy, and solves fail.

/// The usual weight is this share of the largest relative residual, so that it vanishes as fast,
/// but stays in a range below the default tolerance. Under smaller ones, dependent rows cost tens
/// of refinements near the end. A weight that holds the iterates back is cut all the same.
constexpr double weight_per_error = 1e-6;
constexpr double least_usual_weight = 1e-10;
constexpr double most_usual_weight = 1e-9;

/// A factor that once solved in one step, and now takes this many, is losing its accuracy. A common
/// cause is an active row that is eliminated before its variables: its rounding errors, divided by
/// its tiny pivot, swamp their curvature. The rows then get a weight that leaves ten digits. It
/// falls by the last whenever it may be holding the iterates back. Without it, the dual residual of
/// a large power grid stalls near 1e-6.
constexpr double refining_iterations = 1.5;
constexpr double first_row_weight = 1e-6;
constexpr double row_weight_decay = 10;

/// A weight may cause this share of the residual that a solve may leave, which is then hardly felt.
constexpr double allowed_perturbation = 0.03;
/// One that causes more is divided by its excess times a margin, since the next step tends to be
/// longer for it. One odd step cannot cut it by more than the second, and it stays positive.
constexpr double cut_margin = 3;
constexpr double largest_cut = 100;
constexpr double least_weight = 1e-30;

/// A failure multiplies a weight by the first. Each retry costs a factorisation, so a few must span
/// the range. Each step divides by the second, so one failure is forgotten after three steps.
constexpr double growth_on_failure = 100;
constexpr double floor_decay = 5;
/// A weight of this size beside data of unit size does not rise: the fault lies elsewhere.
constexpr double weight_limit = 1e-2;

}  // namespace

double Regularizer::Weight::value() const { return std::max(floor, std::min(usual, ceiling)); }

void Regularizer::Weight::observe(double change) {
  const double excess = value() * change / allowed_perturbation;
  if (excess > 1) {
    const double cut = std::min(largest_cut, cut_margin * excess);
    ceiling = std::max(least_weight, std::min(ceiling, value() / cut));
  }
  floor /= floor_decay;
}

bool Regularizer::raise() {
  bool raised = false;
  for (Weight* weight : {&primal_, &dual_}) {
    if (weight->value() >= weight_limit) continue;
    weight->floor = growth_on_failure * weight->value();
    raised = true;
  }
  return raised;
}

void Regularizer::cut() {
  for (Weight* weight : {&primal_, &dual_})
    weight->ceiling =
        std::max(least_weight, std::min(weight->ceiling, weight->usual) / largest_cut);
}

void Regularizer::observe_step(double primal_change, double dual_change) {
  primal_.observe(primal_change);
  dual_.observe(dual_change);
}

void Regularizer::observe_solves(double iterations_per_solve, bool primal_lags) {
  if (rows_ > 0) {
    if (primal_lags) rows_ /= row_weight_decay;
  } else if (iterations_per_solve <= 1) {
    was_exact_ = true;
  } else if (was_exact_ && iterations_per_solve >= refining_iterations && !primal_lags) {
    rows_ = first_row_weight;
  }
}

void Regularizer::follow(double error, double balance) {
  const double level = std::clamp(weight_per_error * error, least_usual_weight, most_usual_weight);
  primal_.usual = level * std::min(balance, 1.0);
  dual_.usual = level * std::min(1 / balance, 1.0);
}

}  // namespace reschur
