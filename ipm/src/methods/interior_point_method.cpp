#include "methods/interior_point_method.hpp"

#include <utility>

#include "reschur/core/parallel.hpp"

namespace reschur {
namespace {

/// The smoothing start may raise the error by the first factor, as bounds change sides. That bound
/// then shrinks by the second at each step. Tighter ones abandon starts that would converge, and
/// looser ones waste steps on those that do not.
constexpr double smoothing_error_growth = 20;
constexpr double smoothing_error_decay = 0.7;
/// The active set is usually clear this many tolerances before the end, and a polish that succeeds
/// there costs no more than the iterations that it saves.
constexpr double early_polish = 1e3;
/// No guess is made while some slack and its multiplier are both still above 3 % of their terms.
constexpr double clear_active_set = 1e-3;
/// Under a rough or old seed, a Newton step costs a third of an iteration. It is spared if the
/// latest step was below this many times what is aimed at, as each is far shorter than the last.
constexpr double usual_step_reduction = 10;
/// A step that leaves this share of a small error, with no complementarity left to remove, has met
/// rounding, or an entry that the norms hide.
constexpr double stuck_share = 0.5;
/// Following single entries usually ends within this many iterations. If not, a polish may help.
constexpr int polish_interval = 3;
/// Presolve changes the sizes that residuals are relative to, so a reduced model's iterates are
/// judged from this many tolerances on. A larger value only costs more checks.
constexpr double presolved_margin = 10;

}  // namespace

Outcome::End InteriorPointMethod::run(const Attempt& attempt) {
  const Model& reduced = state_.presolve.reduced();
  if (reduced.variables().global_size() == 0 && reduced.rows().global_size() == 0) {
    if (attempt.is_loose && state_.presolve.crosses_far_bounds(Point(reduced)))
      return Outcome::End::too_far;
    state_.judge.consider(state_.presolve.solution(Point(reduced)),
                          {.is_polished = state_.settings.polish != Settings::Polish::never});
    return Outcome::End::failed;
  }
  if (!iteration_ || attempt.presolve != attempt_.presolve || attempt.scaling != attempt_.scaling ||
      attempt.is_loose != attempt_.is_loose) {
    set_up(attempt);
  }
  if (attempt.start == Attempt::Start::resumed) {
    progress_.refinements = std::max(progress_.refinements, 1);
  } else {
    progress_ = {.budget = {state_.settings.polish, is_cheap(), reduced.q.global_entries() == 0}};
    if (attempt.start == Attempt::Start::cold) {
      iteration_->start_cold();
    } else {
      iteration_->start_warm(state_.presolve.reduce(state_.start.value()),
                             attempt.start == Attempt::Start::smoothing);
    }
  }
  const Outcome::End end =
      attempt.start == Attempt::Start::smoothing
          ? smooth(attempt.budget)
          : iterate(*iteration_, state_, "main", attempt.budget, [&] { return assess(); });
  state_.strike_used_keys(state_.cache.kkt());
  return progress_.is_too_far ? Outcome::End::too_far : end;
}

void InteriorPointMethod::set_up(const Attempt& attempt) {
  state_.begin("scaling");
  const Model& reduced = state_.presolve.reduced();
  const bool is_usual = attempt.scaling == Attempt::Scaling::usual;
  Scaling scaling = state_.cache.equilibrate(reduced, attempt.start < Attempt::Start::cold);
  if (is_usual) is_usually_unit_free_ = scaling.is_poor(reduced);
  if (is_usual == is_usually_unit_free_) {
    scaling = Scaling::unit_free(reduced, [&] { state_.poll(); });
  } else if (is_usual) {
    state_.cache.keep_cost_scale(scaling);
  }
  const bool is_whole = !state_.presolve.has_changes();
  iteration_.emplace(reduced, scaling, state_.cache.iteration_kkt(is_whole),
                     state_.criteria.tolerance);
  if (is_whole) state_.cache.keep_whole({std::move(scaling), iteration_->scaled_model()});
  attempt_ = attempt;
  state_.begin("ordering and factoring");
}

Outcome::End InteriorPointMethod::smooth(int patience) {
  std::optional<double> allowed;
  const Outcome::End end = iterate(*iteration_, state_, "main", patience, [&] {
    const double error = iteration_->measures().worst_residual();
    allowed = allowed ? *allowed * smoothing_error_decay
                      : smoothing_error_growth * std::max(error, iteration_->warm_change());
    return assess() || error > *allowed;
  });
  if (end != Outcome::End::limit) state_.cache.kept.smoothing_backoff.add(state_.has_optimum());
  return end;
}

bool InteriorPointMethod::assess() {
  state_.best.offer(*iteration_);
  progress_.is_too_far =
      attempt_.is_loose && state_.presolve.crosses_far_bounds(iteration_->point());
  if (progress_.is_too_far) return true;
  if (state_.try_negative_curvature([&] { return iteration_->direction().x; })) return true;
  if (finish_early()) return true;
  const double near = polishes_early()                ? early_polish
                      : state_.presolve.has_changes() ? presolved_margin
                                                      : 1;
  const double error = iteration_->measures().worst_residual();
  const bool is_stuck = error > stuck_share * std::exchange(progress_.error, error);
  const bool may_be_rounding = is_stuck && error > state_.criteria.tolerance &&
                               error <= TerminationCriteria::most_rounding &&
                               iteration_->complementarity() <= state_.criteria.tolerance;
  if ((error <= near * state_.criteria.tolerance || may_be_rounding || progress_.refinements > 0) &&
      assess_optimality(may_be_rounding)) {
    return true;
  }
  if (state_.judge.has_optimum())
    return ++progress_.iterations_since_optimum > TerminationCriteria::extra_iterations;
  return find_certificate();
}

/// A linear program is often degenerate, and its active set unclear until the end.
bool InteriorPointMethod::finish_early() {
  return state_.settings.polish != Settings::Polish::never && !progress_.budget.is_unlimited() &&
         attempt_.start != Attempt::Start::smoothing && progress_.refinements == 0 &&
         iteration_->has_stepped() && iteration_->scaled_model().q.global_entries() > 0 &&
         progress_.finish.follows(*iteration_, state_);
}

bool InteriorPointMethod::assess_optimality(bool may_be_rounding) {
  Judge& judge = state_.judge;
  const bool is_early = polishes_early();
  const Judge::Verdict verdict =
      judge.consider(state_.presolve.solution(iteration_->point()),
                     {.with_entries = is_early || may_be_rounding || progress_.refinements > 0,
                      .step = [&] { return measure_step(); }});
  // Iterates that diverge can grow until rounding swallows the data, and every residual with it.
  if (judge.errors().constant_is_lost &&
      (state_.try_farkas(iteration_->point().y) || state_.try_ray(iteration_->point().x))) {
    return true;
  }
  const bool suffices = judge.suffices(verdict);
  const bool is_clear = judge.errors().pair < clear_active_set;
  std::optional<PolishEffort> effort;
  if ((is_early && is_clear) || suffices) effort = spare_effort();
  const bool refines = !suffices && (verdict != Judge::Verdict::fails || may_be_rounding ||
                                     progress_.refinements > 0);
  if (refines && ++progress_.refinements % polish_interval == 0 &&
      state_.settings.polish != Settings::Polish::never) {
    effort = PolishBudget::full;
  }
  if (!refines && !effort) return suffices;
  const Sizes sizes = state_.presolve.reduce(judge.sizes());
  if (progress_.refinements > 0) iteration_->follow_sizes(sizes, judge.errors().worst());
  return (effort && polish(sizes, *effort)) || suffices;
}

/// One that keeps the iteration going, and rules out no claim.
double InteriorPointMethod::unknown_step() const {
  return 2 * state_.criteria.aimed_step(state_.judge.errors().pair);
}

double InteriorPointMethod::measure_step() {
  const Model& reduced = state_.presolve.reduced();
  if (reduced.q.global_entries() == 0) return 0;
  const Vector curvature = reduced.q.diagonal();
  const Vector sizes = state_.presolve.reduce(state_.judge.sizes()).unknowns.x;
  const Vector x = iteration_->point().x;
  const auto length = [&](const Vector& step) {
    return reduced.communicator().max(largest_over(x.size(), [&](Index j) {
      return curvature[j] > 0 ? std::abs(step[j]) / (std::abs(x[j]) + sizes[j]) : 0;
    }));
  };
  const double aim = state_.criteria.aimed_step(state_.judge.errors().pair);
  // A start that passes by itself may be the optimum of other data, and gets one step at least.
  if (!iteration_->has_stepped()) return unknown_step();
  if (!state_.journal.has_own_factors()) {
    const double expected = length(iteration_->direction().x) / usual_step_reduction;
    if (expected <= aim) return expected;
  }
  const std::optional<Point> step = iteration_->newton_step();
  state_.journal.add_work(iteration_->report());
  if (!step) return unknown_step();
  const double found = length(step->x);
  if (found > aim) iteration_->cut_regularization();
  return found;
}

/// If presolve has left so little that a polish or a check costs nothing that is felt.
bool InteriorPointMethod::is_cheap() const {
  const Model& reduced = state_.presolve.reduced();
  return reduced.a.global_entries() + reduced.q.global_entries() <=
         TerminationCriteria::small_entries;
}

std::optional<PolishEffort> InteriorPointMethod::spare_effort() const {
  return progress_.budget.effort(state_.journal.iteration(), state_.journal.has_own_factors());
}

bool InteriorPointMethod::polish(const Sizes& sizes, PolishEffort effort) {
  Polished polished = iteration_->polish(sizes, effort);
  ++progress_.budget.polishes;
  progress_.budget.guesses += polished.guesses;
  state_.journal.add_work(iteration_->report());
  if (!polished.point) return false;
  const Judge::Verdict verdict =
      state_.judge.consider(state_.presolve.solution(std::move(*polished.point)),
                            {.with_entries = polished.is_exact, .is_polished = true, .step = [&] {
                               return polished.is_exact ? 0 : unknown_step();
                             }});
  return verdict == Judge::Verdict::high_accuracy ||
         (verdict == Judge::Verdict::optimal && polished.is_exact &&
          state_.judge.best_is_polished() && !state_.judge.best_is_rounded());
}

bool InteriorPointMethod::DivergenceWatch::is_due(double divergence, bool is_cheap) {
  // A stall is noticed only after three times as many.
  constexpr int most_skipped = 4;
  if (!(divergence > 1)) return false;
  if (!is_cheap && divergence < 2 * checked_at && ++skipped <= most_skipped) return false;
  *this = {divergence};
  return true;
}

/// The direction shows a certificate sooner, and the point where the steps have become short.
bool InteriorPointMethod::find_certificate() {
  const InteriorPoint& latest = *iteration_;
  return (progress_.farkas.is_due(latest.dual_divergence(), is_cheap()) &&
          (state_.try_farkas(latest.direction().y) || state_.try_farkas(latest.point().y))) ||
         (progress_.ray.is_due(latest.primal_divergence(), is_cheap()) &&
          (state_.try_ray(latest.direction().x) || state_.try_ray(latest.point().x)));
}

}  // namespace reschur
