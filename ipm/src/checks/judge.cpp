#include "checks/judge.hpp"

#include <fmt/core.h>

#include "reschur/core/check.hpp"

namespace reschur {
namespace {

/// The terms that an objective is the sum of are commonly this much larger than it.
constexpr double least_objective_share = 1e-2;

}  // namespace

Judge::Judge(const Model& model, const TerminationCriteria& criteria)
    : model_(model),
      criteria_(criteria),
      entries_(model),
      identity_(Scaling::identity(model)),
      products_(model) {
  RESCHUR_CHECK(criteria.tolerance > 0);
  forget();
}

void Judge::forget() {
  allowed_ = {criteria_.allowed_entry_error(), criteria_.allowed_entry_error(),
              criteria_.allowed_pair_error()};
  errors_ = {};
  norms_mislead_ = step_is_long_ = best_is_polished_ = false;
  has_tight_target_ = criteria_.is_small();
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
  // Far below any aim, the floor decides nothing.
  constexpr double negligible_share = 1e-3;
  const double bare = measures.objective_uncertainty / measures.objective_size;
  if (bare <= negligible_share * criteria_.aimed_objective_error()) return bare;
  const double terms = sizes().equations.x.dot(sizes().unknowns.x);
  const double floor = terms > 0 ? std::min(1.0, least_objective_share * terms) : 1;
  return measures.objective_uncertainty / (measures.objective_size + floor);
}

Judge::Verdict Judge::consider(Point point, const Evidence& evidence) {
  products_.compute(model_, point);
  const Measures measures = measure(model_, identity_, point, products_);
  step_is_long_ = false;
  const bool norms_pass = measures.worst_residual() <= criteria_.tolerance;
  if (!norms_pass && !evidence.with_entries) return Verdict::fails;
  errors_ = entries_.measure(point, products_);
  Measures judged = measures;
  if (!norms_pass) {
    // The rounding of an operator's products is not known.
    if (measures.worst_residual() > TerminationCriteria::most_rounding || model_.has_operators())
      return Verdict::fails;
    judged = measure(model_, identity_, point, entries_.without_rounding(point, products_));
    if (judged.worst_residual() > criteria_.tolerance) return Verdict::fails;
  }

  if (!best_ &&
      errors_.worst() > std::max(TerminationCriteria::misleading_ratio * measures.worst_residual(),
                                 TerminationCriteria::least_entry_error)) {
    norms_mislead_ = true;
    allowed_.pair = allowed_.row;
  }
  const double objective = objective_error(judged);
  const bool is_close =
      entries_pass() && objective <= criteria_.allowed_error() &&
      (norms_pass || objective_error(measures) <= TerminationCriteria::most_rounding);
  const double step =
      is_close && evidence.step && errors_.worst() > sum_rounding ? evidence.step() : 0;
  step_is_long_ = step > criteria_.aimed_step(errors_.pair);
  // Where rounding is felt, another point may well have less of it.
  const bool is_final =
      evidence.is_polished && measures.worst_residual() <= criteria_.allowed_error();
  const double error =
      std::max({(is_final ? judged : measures).worst_residual() / criteria_.tolerance,
                objective / criteria_.aimed_objective_error(),
                judged.local_violation / criteria_.aimed_violation(),
                errors_.worst() / criteria_.aimed_entry_error(norms_mislead_ || has_tight_target_),
                has_tight_target_ ? errors_.pair / criteria_.tight_pair_error() : 0,
                step / criteria_.aimed_step(errors_.pair)});
  const Verdict verdict = !is_close || step > criteria_.allowed_step() ? Verdict::inaccurate
                          : error > 1                                  ? Verdict::optimal
                                                                       : Verdict::high_accuracy;
  // Where accuracy is no concern, exact zeros decide.
  const bool wins_tie =
      verdict == Verdict::high_accuracy && evidence.is_polished != best_is_polished_
          ? evidence.is_polished
          : error < best_error_;
  if (verdict > verdict_ || (verdict == verdict_ && wins_tie)) {
    verdict_ = verdict;
    best_error_ = error;
    best_step_ = step;
    best_is_polished_ = evidence.is_polished;
    best_measures_ = measures;
    best_ = std::move(point);
  }
  return verdict;
}

bool Judge::accepts_vertex(Point point) {
  has_tight_target_ = true;
  const bool passes = consider(std::move(point), {.is_polished = true}) == Verdict::high_accuracy &&
                      !errors_.constant_is_lost;
  if (!passes) forget();
  return passes;
}

bool Judge::is_feasible(const Vector& x) const {
  Vector ax(model_.rows());
  model_.a.apply(x, ax);
  return entries_.row_violation(ax) <= criteria_.feasibility_tolerance();
}

EntryCheck::Worst Judge::find_worst(const Point& point) {
  products_.compute(model_, point);
  errors_ = entries_.measure(point, products_);
  return entries_.worst();
}

std::string Judge::describe_flaw(const Names& names) {
  RESCHUR_CHECK(best_.has_value());
  const std::string worst = find_worst(*best_).describe(names);
  if (best_step_ > criteria_.allowed_step()) {
    return fmt::format("the residuals are small, but x may be off by {:.1e} of its size; {}",
                       best_step_, worst);
  }
  if (!entries_pass()) return "the residuals are small only in norm: " + worst;
  return fmt::format("the objective may be off by {:.1e} of its size; {}",
                     objective_error(best_measures_), worst);
}

}  // namespace reschur
