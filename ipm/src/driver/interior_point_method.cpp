// What a Run makes of each iterate: an optimum, one that is worth a polish, or a certificate.

#include "driver/driver.hpp"

namespace reschur {
namespace {

/// How long the iteration goes on from an optimal point, to reach high accuracy. A degenerate
/// pair's product falls by about 4 in each step, so this gains it three to four digits.
constexpr int extra_iterations = 6;
/// The active set is usually clear this many tolerances before the end, and a polish that succeeds
/// there costs no more than the iterations that it saves.
constexpr double early_polish = 1e3;
/// No guess is made while some slack and its multiplier are both still above 3 % of their terms.
constexpr double clear_active_set = 1e-3;
/// Each costs a factorisation, and an active set that was guessed wrongly so often is not clear.
constexpr int max_unasked_polishes = 3;
/// Following single entries usually ends within this many iterations. If not, a polish may help.
constexpr int polish_interval = 3;
/// Presolve changes the sizes that residuals are relative to, so a reduced model's iterates are
/// judged from this many tolerances on. A larger value only costs more checks.
constexpr double presolved_margin = 10;

}  // namespace

bool Run::assess(InteriorPoint& method) {
  const Measures& measures = method.measures();
  if (measures.local_violation < std::min(least_violation_, feasible_share * tolerance_)) {
    least_violation_ = measures.local_violation / 2;
    most_feasible_ = method.point();
  }
  if (measures.worst_residual() < best_error_) {
    best_error_ = measures.worst_residual();
    method.copy_point(best_ ? *best_ : best_.emplace(reduced()));
  }
  const double near = polishes_unasked(method)   ? early_polish
                      : !presolve_.has_changes() ? 1
                                                 : presolved_margin;
  const bool is_near = measures.worst_residual() <= near * tolerance_ || attempt_.refinements > 0;
  if (is_near && assess_optimality(method)) return true;
  if (judge_.has_optimum()) return ++attempt_.iterations_since_optimum > extra_iterations;
  return find_certificate(method);
}

bool Run::assess_optimality(InteriorPoint& method) {
  using enum Judge::Verdict;
  if (size(method) <= small_size) judge_.tighten_target();
  bool polishes = polishes_unasked(method);
  const Judge::Verdict verdict =
      judge_.consider(restore(method.point()), polishes || attempt_.refinements > 0);
  // Iterates that diverge can grow until rounding swallows the data, and every residual with it.
  if (judge_.errors().constant_is_lost &&
      (certificates_.try_farkas(method.point().y) || certificates_.try_ray(method.point().x)))
    return true;
  polishes = polishes && judge_.errors().pair < clear_active_set;
  const bool suffices =
      verdict == high_accuracy ||
      (verdict == optimal && size(method) > large_size && !judge_.norms_mislead());
  if (!suffices && (verdict != fails || attempt_.refinements > 0)) {
    ++attempt_.refinements;
    polishes = polishes || (polish_ != "never" && attempt_.refinements % polish_interval == 0);
  } else if (!polishes) {
    return suffices;
  }
  const Sizes sizes = presolve_.reduce(judge_.sizes());
  if (attempt_.refinements > 0) method.follow_sizes(sizes, judge_.errors().worst());
  return (polishes && polish(method, sizes)) || suffices;
}

bool Run::polishes_unasked(const InteriorPoint& method) const {
  return attempt_.polishes < max_unasked_polishes &&
         (polish_ == "always" || (polish_ == "auto" && size(method) <= small_size));
}

bool Run::polish(InteriorPoint& method, const Sizes& sizes) {
  ++attempt_.polishes;
  std::optional<Point> point = method.polish(sizes);
  journal_.add_work(method.report());
  if (!point || judge_.consider(restore(std::move(*point))) != Judge::Verdict::high_accuracy)
    return false;
  if (judge_.latest_is_best()) journal_.note(polished);
  context_.memory.ended_polished = true;
  return true;
}

bool Run::find_certificate(const InteriorPoint& method) {
  // A part that the norms hide can diverge without showing in them.
  const bool is_hidden = attempt_.refinements > 1;
  const bool rows_fail = is_hidden && judge_.errors().row > judge_.allowed().row;
  const bool columns_fail = is_hidden && judge_.errors().column > judge_.allowed().column;
  const bool is_cheap = size(method) <= small_size;
  if ((attempt_.farkas.is_due(method.dual_divergence(), is_cheap) || rows_fail) &&
      (certificates_.try_farkas(method.direction().y) ||
       certificates_.try_farkas(method.point().y))) {
    return true;
  }
  return (attempt_.ray.is_due(method.primal_divergence(), is_cheap) || columns_fail) &&
         (certificates_.try_ray(method.direction().x) || certificates_.try_ray(method.point().x));
}

Point Run::restore(Point reduced_point) const {
  for_indices(reduced_point.x.size(), [&, &model = reduced()](Index j) {
    reduced_point.x[j] = std::min(std::max(reduced_point.x[j], model.lower.x[j]), model.upper.x[j]);
  });
  return presolve_.solution(std::move(reduced_point));
}

double Run::size(const InteriorPoint& method) const {
  constexpr double bytes_per_entry = 16;  // A value and a long index, as in a simplicial factor.
  return reduced().a.global_entries() + reduced().q.global_entries() +
         method.report().factor_bytes / bytes_per_entry;
}

}  // namespace reschur
