#include "driver/driver.hpp"

#include <fmt/format.h>

#include <cmath>
#include <utility>

#include "checks/certificates.hpp"

namespace reschur {
namespace {

using End = Outcome::End;

/// With this share of the entries of Q, a model suits the active-set method. Under a sparser one,
/// that would be slower on the many variables that are at their bounds.
constexpr double dense_share = 0.25;

const char* summary(const Outcome& outcome) {
  if (outcome.end == End::ray) return "found a ray";
  if (outcome.attempt.method == Attempt::Method::feasibility_search && outcome.has_feasible_point)
    return "found one";
  return outcome.end == End::stalled ? "stalled" : "ended without an answer";
}

}  // namespace

void Driver::solve() {
  Journal& journal = state_.journal;
  if (const auto crossing = find_crossed_bounds(state_.model, names_)) {
    journal.note(*crossing);
    state_.farkas.emplace(state_.model);  // They need no multipliers.
    return;
  }
  const ModelTraits traits = find_traits();
  std::vector<Outcome> outcomes;
  while (const std::optional<Attempt> attempt = plan(state_.settings.plan, traits, outcomes)) {
    if (!outcomes.empty()) {
      journal.note(fmt::format("{} {}, so {} follows", outcomes.back().attempt.name,
                               summary(outcomes.back()), attempt->name));
    }
    outcomes.push_back(run(*attempt));
  }
  note_idle_settings(traits, outcomes);
  if (state_.farkas) return journal.note(explain_infeasible(state_.model, *state_.farkas, names_));
  if (state_.ray) journal.note(explain_unbounded(state_.model, *state_.ray, names_));
}

ModelTraits Driver::find_traits() {
  const Model& model = state_.model;
  SolveCache::Kept& kept = state_.cache.kept;
  const bool ended_polished = std::exchange(kept.ended_polished, false);
  ModelTraits traits{.has_start = state_.start.has_value()};
  if (traits.has_start) traits.may_smooth = kept.smoothing_backoff.allows();
  const double variables = model.variables().global_size();
  if (model.communicator().is_distributed() || variables == 0 ||
      DualMethod::bytes(model) > state_.resources.memory) {
    return traits;
  }
  traits.affordable_steps = DualMethod::affordable_steps(model);
  traits.most_steps = std::max(traits.affordable_steps, DualMethod::most_steps(model));
  const bool is_dense =
      !model.q.is_diagonal() && model.q.global_entries() >= dense_share * variables * variables;
  // At most one bound for each variable is active, and each takes a step or a little more.
  traits.suits_active_set =
      (is_dense || (traits.has_start && ended_polished)) &&
      variables <= std::min(DenseCholesky::small_size, traits.affordable_steps);
  return traits;
}

void Driver::presolve_to(Attempt::Presolve level) {
  using enum Attempt::Presolve;
  const Attempt::Presolve earlier = std::exchange(level_, level);
  if (level == earlier) return;
  Presolve& presolve = state_.presolve;
  state_.best.leave_presolve();
  if (level < earlier) return level == none ? presolve.undo_all() : presolve.undo_deep();
  state_.begin("presolving");
  if (earlier == none) presolve.prune();
  if (level == deep) presolve.deepen([&] { state_.poll(); });
  const Model& model = state_.model;
  const Model& reduced = presolve.reduced();
  const Index variables = model.variables().global_size() - reduced.variables().global_size();
  const Index rows = model.rows().global_size() - reduced.rows().global_size();
  if (variables + rows > 0)
    state_.journal.note(fmt::format("presolve removed {} variables and {} rows", variables, rows));
}

Outcome Driver::run(const Attempt& attempt) {
  presolve_to(attempt.presolve);
  End end = End::failed;
  switch (attempt.method) {
    case Attempt::Method::active_set:
      end = run_active_set_method(state_, attempt);
      break;
    case Attempt::Method::interior_point:
      end = interior_point_.run(attempt);
      break;
    case Attempt::Method::feasibility_search:
      end = search_feasible_point(state_, attempt);
      break;
    case Attempt::Method::ray_search:
      end = search_ray(state_, attempt);
  }
  if (state_.has_optimum() || state_.farkas) return {attempt, End::answered};
  return {attempt, state_.ray ? End::ray : end,
          state_.has_feasible_point || state_.best.has_feasible_point(state_.judge)};
}

void Driver::note_idle_settings(const ModelTraits& traits, std::span<const Outcome> outcomes) {
  Journal& journal = state_.journal;
  if (state_.settings.plan.method == PlanSettings::Method::active_set && traits.most_steps == 0) {
    journal.note(
        "ipm.method had no effect: the active-set method needs variables, one rank, and memory for "
        "dense matrices of their number");
  }
  if (state_.settings.iteration_keys.empty() ||
      !state_.model.communicator().broadcast_value(!state_.idle_keys.empty())) {
    return;
  }
  const char* const cause =
      outcomes.back().attempt.method == Attempt::Method::active_set
          ? "the active-set method gave the answer"
      : journal.iteration() < 0
          ? "there was no iteration"
          : "the strategies that were used solved every KKT system without that";
  journal.note(fmt::format("{} had no effect: {}", fmt::join(state_.idle_keys, ", "), cause));
}

Result Driver::result(std::optional<Status> cause) {
  const Measures undefined{NAN, {NAN, NAN, NAN}};
  if (state_.farkas) return close(Status::primal_infeasible, *state_.farkas, undefined);
  if (state_.ray) return close(Status::dual_infeasible, *state_.ray, undefined);

  Journal& journal = state_.journal;
  Judge& judge = state_.judge;
  Status status = cause.value_or(journal.iteration() >= state_.settings.max_iterations
                                     ? Status::iteration_limit
                                     : Status::numerical_failure);
  Point point = judge.best() ? *judge.best() : state_.best.point();
  // A solve that was cut short may not have checked that the model is convex.
  if (!judge.best() && !cause) judge.consider(point);
  const Measures measures = judge.best() ? judge.best_measures() : measure(state_.model, point);
  if (state_.rules_out_optimum) {
    journal.note(
        "the model seems to be infeasible or unbounded, but in these units rounding spoils every "
        "certificate");
  } else if (judge.has_optimum()) {
    status = Status::optimal;
  } else if (judge.best() && status != Status::interrupted) {
    if (status != Status::numerical_failure)
      journal.note(fmt::format("the run was ended by {}", to_string(status)));
    status = Status::inaccurate;
    journal.note(judge.describe_flaw(names_));
  }
  point.y.scale(journal.sense());
  point.z.scale(journal.sense());
  return close(status, point, measures);
}

Result Driver::result_without_point(Status status) {
  const Point origin(state_.model);
  return close(status, origin, measure(state_.model, origin));
}

Result Driver::close(Status status, const Point& point, const Measures& measures) {
  Result result = state_.journal.close();
  result.status = status;
  result.objective = state_.journal.sense() * measures.objective + 0.0;
  result.residuals = measures.residuals;
  result.x.assign(point.x.local().begin(), point.x.local().end());
  result.y.assign(point.y.local().begin(), point.y.local().end());
  result.z.assign(point.z.local().begin(), point.z.local().end());
  return result;
}

}  // namespace reschur
