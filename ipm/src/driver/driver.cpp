#include "driver/driver.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <utility>

#include "checks/certificates.hpp"
#include "checks/rounded_sides.hpp"
#include "presolve/far_bounds.hpp"

namespace reschur {
namespace {

using End = Outcome::End;

const char* summary(const Outcome& outcome) {
  if (outcome.end == End::ray) return "found a ray";
  if (outcome.end == End::unrelated) return "showed that the start is far off";
  if (outcome.attempt.method == Attempt::Method::feasibility_search && outcome.has_feasible_point)
    return "found one";
  return outcome.end == End::stalled ? "stalled" : "ended without an answer";
}

Rung rung_of(const Attempt& attempt) {
  if (attempt.method == Attempt::Method::kept_factor) return Rung::kept_factor;
  if (attempt.method == Attempt::Method::active_set) return Rung::active_set;
  return attempt.start < Attempt::Start::cold ? Rung::warm_start : Rung::cold_start;
}

std::string transition(const Outcome& outcome, const Attempt& next) {
  if (outcome.end == End::too_far)
    return fmt::format("{} crossed a far bound, so it is made again with all of them", next.name);
  return fmt::format("{} {}, so {} follows", outcome.attempt.name, summary(outcome), next.name);
}

}  // namespace

Driver::Driver(const SolveInputs& inputs, Model& model) : inputs_(inputs), model_(model) {
  begin();
}

void Driver::begin() {
  interior_point_.reset();
  interior_point_.emplace(state_.emplace(inputs_));
  presolved_ = {.presolve = Attempt::Presolve::none};
}

void Driver::solve() {
  Journal& journal = inputs_.journal;
  const Names& names = inputs_.names;
  if (const auto mended = mend_contradictions(model_, names)) {
    journal.note(*mended);
    begin();
  }
  if (const auto crossing = find_crossed_bounds(model_, names)) {
    journal.note(*crossing);
    state_->farkas.emplace(model_);  // They need no multipliers.
    return;
  }
  if (model_.has_operators()) {
    journal.note(model_.a.is_operator() ? "A is an operator, so there is no presolve, and no proof "
                                          "that the model is infeasible or unbounded"
                                        : "Q is an operator, so there is no presolve, and no proof "
                                          "that the model is unbounded");
  }
  make_attempts();
  if (mend_rounded_zeros()) make_attempts();
  if (state_->farkas) return journal.note(explain_infeasible(model_, *state_->farkas, names));
  if (state_->ray) journal.note(explain_unbounded(model_, *state_->ray, names));
}

void Driver::make_attempts() {
  const ModelTraits traits = find_traits();
  std::vector<Outcome>& outcomes = state_->cache.outcomes;
  outcomes.clear();
  while (const std::optional<Attempt> attempt = plan(inputs_.settings.plan, traits, outcomes)) {
    if (!outcomes.empty()) inputs_.journal.note(transition(outcomes.back(), *attempt));
    inputs_.journal.set_rung(rung_of(*attempt));
    outcomes.push_back(run(*attempt));
  }
  learn_from(outcomes);
  note_idle_settings(traits, outcomes);
}

/// A model without an optimum says nothing about the chances of a start.
void Driver::learn_from(std::span<const Outcome> outcomes) {
  if (!state_->has_optimum()) return;
  SolveCache::Kept& kept = state_->cache.kept;
  if (state_->newton_work > 0) kept.newton_backoff.add(outcomes.size() == 1, state_->newton_work);
  if (outcomes.front().attempt.method == Attempt::Method::kept_factor &&
      !state_->cache.has_same_patterns()) {
    kept.start_backoff.add(outcomes.front().end != End::unrelated);
  }
  const auto is_warm = [](const Outcome& one) { return rung_of(one.attempt) == Rung::warm_start; };
  const int cold = kept.cold_work.iterations;
  if (cold > 0 && std::ranges::any_of(outcomes, is_warm)) {
    // It has no starting point to find, nor perhaps presolve to do.
    constexpr int saved_iterations = 2;
    const int excess = state_->journal.iteration() - cold - saved_iterations;
    kept.warm_backoff.add(excess <= 0, 1.0 * excess / cold);
  }
}

/// A side that is tiny on purpose must hold wherever it can, so this waits for a failure.
bool Driver::mend_rounded_zeros() {
  if (state_->has_optimum() || state_->ray || state_->is_nonconvex() ||
      (!state_->farkas && inputs_.journal.iteration() >= inputs_.settings.max_iterations)) {
    return false;
  }
  Model mended = model_;
  const auto note = mend_zeros(mended, inputs_.names);
  if (!note) return false;
  if (state_->farkas &&
      prove_infeasible(mended, state_->farkas->y, TerminationCriteria::least_farkas_margin)
          .certificate) {
    return false;
  }
  model_ = std::move(mended);
  begin();
  inputs_.journal.note(*note);
  return true;
}

ModelTraits Driver::find_traits() {
  const Model& model = state_->model;
  SolveCache::Kept& kept = state_->cache.kept;
  const bool ended_polished = std::exchange(kept.ended_polished, false);
  ModelTraits traits{.has_start = state_->start.has_value() && (state_->cache.has_same_patterns() ||
                                                                kept.start_backoff.allows())};
  if (traits.has_start) {
    traits.has_kept_factor = kept.has_solved && kept.newton_backoff.allows();
    traits.may_smooth =
        (traits.has_kept_factor || !kept.has_diverged) && kept.smoothing_backoff.allows();
    traits.may_iterate_warm = kept.warm_backoff.allows();
    traits.has_slight_presolve = kept.has_slight_presolve;
  }
  kept.has_solved = true;
  traits.is_q_operator = model.q.is_operator();
  traits.is_a_operator = model.a.is_operator();
  far_distance_ = find_far_bounds(model);
  kept.needs_far_bounds = kept.needs_far_bounds && traits.has_start;
  traits.has_far_bounds = std::isfinite(far_distance_) && !kept.needs_far_bounds;
  if (model.communicator().is_distributed() || model.variables().size() == 0 ||
      model.has_operators() || DualMethod::bytes(model) > state_->resources.memory) {
    return traits;
  }
  traits.affordable_steps = DualMethod::affordable_steps(model);
  traits.most_steps = std::max(traits.affordable_steps, DualMethod::most_steps(model));
  const bool is_dense = DualMethod::has_dense_q(model);
  traits.suits_active_set = DualMethod::is_small(model)
                                ? is_dense || (traits.has_start && ended_polished)
                                : is_dense && kept.dual_steps <= traits.affordable_steps;
  // It has a kept factor of its own.
  if (traits.suits_active_set && kept.dual_method.has_factors()) traits.has_kept_factor = false;
  return traits;
}

void Driver::presolve_for(const Attempt& attempt) {
  using enum Attempt::Presolve;
  const Attempt::Presolve level = attempt.presolve;
  Attempt earlier = std::exchange(presolved_, attempt);
  if (level == earlier.presolve && attempt.is_loose == earlier.is_loose) return;
  Presolve& presolve = state_->presolve;
  state_->best.leave_presolve();
  if (attempt.is_loose != earlier.is_loose || level == none) {
    presolve.undo_all();
    earlier.presolve = none;
    if (attempt.is_loose) {
      presolve.loosen(far_distance_);
      state_->journal.note(fmt::format(
          "bounds of {:.1e} and beyond are left out while no iterate crosses one", far_distance_));
    }
  }
  if (level == none) return;
  if (level < earlier.presolve) return presolve.undo_deep();
  state_->begin("presolving");
  if (earlier.presolve == none) presolve.prune();
  if (level == deep) presolve.deepen([&] { state_->poll(); });
  const Model& model = state_->model;
  const Model& reduced = presolve.reduced();
  const Index variables = model.variables().global_size() - reduced.variables().global_size();
  const Index rows = model.rows().global_size() - reduced.rows().global_size();
  constexpr double slight_share = 0.1;
  if (level == deep) {
    state_->cache.kept.has_slight_presolve =
        variables + rows <=
        slight_share * (1.0 * model.variables().global_size() + model.rows().global_size());
  }
  if (variables + rows > 0)
    state_->journal.note(fmt::format("presolve removed {} variables and {} rows", variables, rows));
}

Outcome Driver::run(const Attempt& attempt) {
  presolve_for(attempt);
  End end = End::failed;
  const Result::Totals before = state_->journal.totals();
  switch (attempt.method) {
    case Attempt::Method::kept_factor:
      end = run_kept_factor_method(*state_);
      break;
    case Attempt::Method::active_set:
      end = run_active_set_method(*state_, attempt);
      break;
    case Attempt::Method::interior_point:
      end = interior_point_->run(attempt);
      break;
    case Attempt::Method::feasibility_search:
      end = search_feasible_point(*state_, attempt);
      break;
    case Attempt::Method::ray_search:
      end = search_ray(*state_, attempt);
  }
  if (attempt.method == Attempt::Method::interior_point && attempt.start == Attempt::Start::cold &&
      state_->has_optimum()) {
    const Result::Totals& after = state_->journal.totals();
    state_->cache.kept.cold_work = {after.ip_iterations - before.ip_iterations,
                                    after.krylov_iterations - before.krylov_iterations};
  }
  if (state_->has_optimum() || state_->farkas || state_->is_nonconvex())
    return {attempt, End::answered};
  if (attempt.method == Attempt::Method::interior_point && attempt.start == Attempt::Start::cold &&
      (end == End::stalled || end == End::failed)) {
    state_->has_stalled = true;
  }
  if (end == End::too_far) state_->cache.kept.needs_far_bounds = true;
  return {attempt, state_->ray ? End::ray : end,
          state_->has_feasible_point || state_->best.has_feasible_point(state_->judge),
          state_->presolve.has_changes()};
}

void Driver::note_idle_settings(const ModelTraits& traits, std::span<const Outcome> outcomes) {
  Journal& journal = state_->journal;
  if (state_->settings.plan.method == PlanSettings::Method::active_set && traits.most_steps == 0) {
    journal.note(
        "ipm.method had no effect: the active-set method needs variables, assembled matrices, one "
        "rank, and memory for dense matrices of their number");
  }
  if (state_->settings.iteration_keys.empty() ||
      !state_->model.communicator().broadcast_value(!state_->idle_keys.empty())) {
    return;
  }
  const char* const cause =
      outcomes.back().attempt.method == Attempt::Method::active_set
          ? "the active-set method gave the answer"
      : journal.iteration() < 0
          ? "there was no iteration"
          : "the strategies that were used solved every KKT system without that";
  journal.note(fmt::format("{} had no effect: {}", fmt::join(state_->idle_keys, ", "), cause));
}

}  // namespace reschur
