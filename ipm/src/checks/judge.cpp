#include "checks/judge.hpp"

#include <fmt/core.h>

#include <cmath>

#include "reschur/core/check.hpp"

namespace reschur {
namespace {

/// In tolerances, for one row or column and for the objective. The worst of many relative errors
/// is well above their norm, and holding it to one tolerance would cost an iteration in most runs.
constexpr double allowed_error = 50;
/// In tolerances: what a point of high accuracy has in the objective, and in the violation of each
/// bound beside that bound alone. Empirical: lower targets cost iterations, and higher ones digits.
constexpr double aimed_objective_error = 5;
constexpr double aimed_violation = 100;
/// When the norms say nothing about part of the model, its entries must stand in for them and for
/// the objective too. Conditioning typically costs them a digit or two.
constexpr double tight_entry_target = 0.1;
/// Where a slack and its multiplier both vanish, x is off by the root of their product. On a small
/// model the pairs are held to this share of that target, which leaves five digits.
constexpr double tight_pair_share = 0.01;
/// The ratio of the worst entry's error to the norms' that shows this. Models of one scale stay
/// below it: among 50000 pairs with weights from 1 to 50000, it is about 1e5.
constexpr double misleading_ratio = 5e5;
/// The terms that an objective is the sum of are commonly this much larger than it.
constexpr double least_objective_share = 1e-2;
/// Terms that cancel leave rounding errors of about this size, so no entry is held to less.
constexpr double least_entry_tolerance = 1e-10;

}  // namespace

Judge::Judge(const Model& model, double tolerance)
    : model_(model),
      tolerance_(tolerance),
      entries_(model),
      identity_(Scaling::identity(model)),
      products_(model) {
  RESCHUR_CHECK(tolerance > 0);
  forget();
}

void Judge::forget() {
  const double residual = std::max(allowed_error * tolerance_, least_entry_tolerance);
  // Where a slack and its multiplier both tend to zero, their product falls only linearly.
  allowed_ = {residual, residual, std::max(residual, std::sqrt(tolerance_))};
  errors_ = {};
  norms_mislead_ = has_tight_target_ = latest_is_best_ = false;
  best_.reset();
  verdict_ = Verdict::fails;
  best_error_ = infinity;
}

bool Judge::entries_pass() const {
  return errors_.row <= allowed_.row && errors_.column <= allowed_.column &&
         errors_.pair <= allowed_.pair;
}

/// An objective near zero is compared with 1, or with its terms if those are in smaller units.
double Judge::objective_error(const Measures& measures) const {
  const double terms = sizes().equations.x.dot(sizes().unknowns.x);
  const double floor = terms > 0 ? std::min(1.0, least_objective_share * terms) : 1;
  return measures.objective_uncertainty / (measures.objective_size + floor);
}

Judge::Verdict Judge::consider(Point point, bool with_entries) {
  products_.compute(model_, point);
  const Measures measures = measure(model_, identity_, point, products_);
  const bool norms_pass = measures.worst_residual() <= tolerance_;
  if (norms_pass || with_entries) errors_ = entries_.measure(point, products_);
  latest_is_best_ = false;
  if (!norms_pass) return Verdict::fails;

  if (!best_ && errors_.worst() >
                    std::max(misleading_ratio * measures.worst_residual(), least_entry_tolerance)) {
    norms_mislead_ = true;
    allowed_.pair = allowed_.row;
  }
  const double objective = objective_error(measures);
  const double aim =
      tolerance_ * (norms_mislead_ || has_tight_target_ ? tight_entry_target : allowed_error);
  const double tight_pair_target = tight_pair_share * std::max(aim, least_entry_tolerance);
  const double error = std::max({measures.worst_residual() / tolerance_,
                                 objective / (aimed_objective_error * tolerance_),
                                 measures.local_violation / (aimed_violation * tolerance_),
                                 errors_.worst() / std::max(aim, least_entry_tolerance),
                                 has_tight_target_ ? errors_.pair / tight_pair_target : 0});
  const bool passes = entries_pass() && objective <= allowed_error * tolerance_;
  const Verdict verdict = !passes     ? Verdict::inaccurate
                          : error > 1 ? Verdict::optimal
                                      : Verdict::high_accuracy;
  latest_is_best_ = verdict > verdict_ || (verdict == verdict_ && error < best_error_);
  if (latest_is_best_) {
    verdict_ = verdict;
    best_error_ = error;
    best_measures_ = measures;
    best_ = std::move(point);
  }
  return verdict;
}

bool Judge::is_feasible(const Vector& x, double tolerance) const {
  Vector ax(model_.rows());
  model_.a.apply(x, ax);
  return entries_.row_violation(ax) <= tolerance;
}

std::string Judge::describe_flaw(const Names& names) {
  RESCHUR_CHECK(best_.has_value());
  products_.compute(model_, *best_);
  errors_ = entries_.measure(*best_, products_);
  const std::string worst = entries_.describe_worst(names);
  if (!entries_pass()) return "the residuals are small only in norm: " + worst;
  return fmt::format("the objective may be off by {:.1e} of its size; {}",
                     objective_error(best_measures_), worst);
}

}  // namespace reschur
