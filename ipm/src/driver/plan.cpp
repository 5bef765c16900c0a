#include "driver/plan.hpp"

namespace reschur {
namespace {

/// A lower limit gives up on slow starts, and a higher one delays the remedies. A warm start has a
/// cold one to fall back on, and a resumed iteration has nothing.
constexpr int warm_patience = 3;
constexpr int cold_patience = 15;
constexpr int last_patience = 3 * cold_patience;

}  // namespace

std::optional<Attempt> plan(const PlanSettings& settings, const ModelTraits& traits,
                            std::span<const Outcome> outcomes) {
  using enum Attempt::Method;
  using enum Attempt::Presolve;
  using enum Attempt::Scaling;
  using enum Attempt::Start;
  using End = Outcome::End;

  bool has_ray = false;
  bool is_related = traits.has_start;
  bool has_diverged = false;
  bool is_feasible = false;
  bool was_presolved = false;
  bool loose = traits.has_far_bounds;
  Outcome iterated;
  for (const Outcome& outcome : outcomes) {
    if (outcome.end == End::answered || outcome.end == End::limit) return std::nullopt;
    has_ray = has_ray || outcome.end == End::ray;
    is_related = is_related && outcome.end != End::unrelated;
    has_diverged =
        has_diverged || (outcome.attempt.method == kept_factor && outcome.end == End::stalled);
    is_feasible = is_feasible || outcome.has_feasible_point;
    was_presolved = was_presolved || outcome.was_presolved;
    loose = loose && outcome.end != End::too_far;
    if (outcome.attempt.method == interior_point) iterated = outcome;
  }
  if (!outcomes.empty() && outcomes.back().end == End::too_far) {
    Attempt again = outcomes.back().attempt;
    again.is_loose = false;
    return again;
  }
  const bool is_asked_for = settings.method == PlanSettings::Method::active_set;
  const bool is_suited =
      settings.method == PlanSettings::Method::automatic && traits.suits_active_set;
  const int steps = is_asked_for ? traits.most_steps : is_suited ? traits.affordable_steps : 0;
  const bool is_warm = is_related && !has_ray;
  const bool iterates_warm = is_warm && traits.may_iterate_warm;
  const bool has_entries = !traits.is_q_operator && !traits.is_a_operator;
  const bool presolves = settings.presolve && has_entries;
  const Attempt::Presolve most = presolves ? deep : none;
  // A start can then go on with the matrix of the Newton steps, and with its ordering.
  const Attempt::Presolve some = settings.keeps_factor && traits.has_slight_presolve ? none : most;
  const Attempt::Presolve less = presolves ? shallow : none;
  const Attempt::Presolve kept = outcomes.empty() ? most : outcomes.back().attempt.presolve;
  const Attempt::Scaling last = iterated.attempt.scaling;

  struct Row {
    bool applies;
    Attempt attempt;
  };
  // clang-format off
  const Row table[] = {
      // Presolve would depend on the sides, and change the matrix that the factor is of.
      {is_warm && settings.keeps_factor && traits.has_kept_factor,
       {"the kept factor",                 kept_factor,        none}},
      // It needs neither presolve nor scaling, and costs less than they do.
      {steps > 0,
       {"the active-set method",           active_set,         none, usual, cold,      steps}},
      // Whole steps end in two or three iterations, or diverge as those under the factor have.
      {iterates_warm && traits.may_smooth && !has_diverged,
       {"a warm start by whole steps",     interior_point,     some, usual, smoothing, warm_patience, loose}},
      {iterates_warm,
       {"a warm start inside the bounds",  interior_point,     some, usual, interior,  warm_patience, loose}},
      {!has_ray,
       {"a cold start",                    interior_point,     most, usual, cold,      cold_patience, loose}},
      // Most stalls are caused by the units, and some by the coefficients that presolve has made.
      {!has_ray,
       {"a cold start in another scaling", interior_point,     less, other, cold,      cold_patience, loose}},
      // Where a model has a ray and no feasible point, the second is what its user needs to know.
      {!is_feasible && !traits.is_a_operator,
       {"the search for a feasible point", feasibility_search, kept, usual, cold,      cold_patience, loose}},
      {!has_ray && has_entries,
       {"the search for a ray",            ray_search,         kept, usual, cold,      cold_patience}},
      // With neither certificate there is presumably an optimum, which presolve may have lost,
      {!has_ray && was_presolved,
       {"a cold start without presolve",   interior_point,     none, usual, cold,      cold_patience}},
      // or which may yet be reached.
      {!has_ray && iterated.end == End::stalled,
       {"the resumed iteration",           interior_point,     kept, last,  resumed,   last_patience}}};
  // clang-format on

  bool is_past_latest = outcomes.empty();
  for (const auto& [applies, attempt] : table) {
    if (is_past_latest && applies) return attempt;
    is_past_latest = is_past_latest || attempt.name == outcomes.back().attempt.name;
  }
  return std::nullopt;
}

}  // namespace reschur
