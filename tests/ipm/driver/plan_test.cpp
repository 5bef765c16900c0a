#include "driver/plan.hpp"

#include "support/support.hpp"

namespace reschur::test::planning {
namespace {

using enum Outcome::End;
using Method = PlanSettings::Method;

constexpr std::string_view kept = "the kept factor";
constexpr std::string_view active = "the active-set method";
constexpr std::string_view smoothing = "a warm start by whole steps";
constexpr std::string_view inside = "a warm start inside the bounds";
constexpr std::string_view cold = "a cold start";
constexpr std::string_view rescaled = "a cold start in another scaling";
constexpr std::string_view feasibility = "the search for a feasible point";
constexpr std::string_view rays = "the search for a ray";
constexpr std::string_view whole = "a cold start without presolve";
constexpr std::string_view resumed = "the resumed iteration";

constexpr ModelTraits sparse{.affordable_steps = 5, .most_steps = 900};
constexpr ModelTraits dense{.affordable_steps = 50, .most_steps = 900, .suits_active_set = true};
constexpr ModelTraits warm{.has_start = true};
constexpr ModelTraits again{.has_start = true, .has_kept_factor = true};

struct Step {
  std::string_view attempt;
  Outcome::End end;
  bool has_feasible_point = false;
  bool was_presolved = false;
};

struct Row {
  const char* name;
  Method method;
  ModelTraits traits;
  /// All that is planned, and how each ends.
  std::vector<Step> steps;
};

std::vector<Row> table() {
  const Method automatic = Method::automatic;
  return {
      {"no trouble", automatic, sparse, {{cold, answered}}},
      {"small and dense", automatic, dense, {{active, answered}}},
      {"the iteration is asked for", Method::interior_point, dense, {{cold, answered}}},
      {"the active set is asked for", Method::active_set, sparse, {{active, answered}}},
      {"but cannot run", Method::active_set, {}, {{cold, answered}}},
      {"or fails", Method::active_set, sparse, {{active, failed}, {cold, answered}}},
      {"a small change", automatic, again, {{kept, answered}}},
      {"its point does not pass", automatic, again, {{kept, failed}, {smoothing, answered}}},
      {"too many bounds change",
       automatic,
       again,
       {{kept, stalled}, {inside, stalled}, {cold, answered}}},
      {"other data altogether", automatic, again, {{kept, unrelated}, {cold, answered}}},
      {"starts have not paid",
       automatic,
       {.has_start = true, .may_iterate_warm = false},
       {{cold, answered}}},
      {"a good start", automatic, warm, {{smoothing, answered}}},
      {"whole steps diverge", automatic, warm, {{smoothing, failed}, {inside, answered}}},
      {"and often have", automatic, {.has_start = true, .may_smooth = false}, {{inside, answered}}},
      {"a bad start", automatic, warm, {{smoothing, failed}, {inside, stalled}, {cold, answered}}},
      {"Q is an operator",
       automatic,
       {.is_q_operator = true},
       {{cold, failed}, {rescaled, failed}, {feasibility, failed}}},
      {"A is one", automatic, {.is_a_operator = true}, {{cold, failed}, {rescaled, failed}}},
      {"bad units", automatic, sparse, {{cold, stalled}, {rescaled, answered}}},
      {"infeasible",
       automatic,
       sparse,
       {{cold, stalled}, {rescaled, failed}, {feasibility, answered}}},
      {"unbounded",
       automatic,
       sparse,
       {{cold, stalled}, {rescaled, stalled}, {feasibility, failed, true}, {rays, ray}}},
      {"a ray needs a feasible point", automatic, warm, {{smoothing, ray}, {feasibility, failed}}},
      {"unless one was met", automatic, sparse, {{cold, ray, true}}},
      {"slow",
       automatic,
       sparse,
       {{cold, stalled, true}, {rescaled, stalled}, {rays, failed}, {resumed, stalled}}},
      {"a failure is not resumed",
       automatic,
       sparse,
       {{cold, stalled, true}, {rescaled, failed}, {rays, stalled}}},
      {"presolve had a part",
       automatic,
       sparse,
       {{cold, stalled, true, true},
        {rescaled, failed},
        {rays, failed},
        {whole, stalled},
        {resumed, answered}}},
      {"a far bound is met",
       automatic,
       {.has_far_bounds = true},
       {{cold, too_far}, {cold, answered}}},
      {"out of iterations", automatic, warm, {{smoothing, failed}, {inside, limit}}}};
}

TEST(Plan, FallsBackAsItsTableSays) {
  for (const Row& row : table()) {
    SCOPED_TRACE(row.name);
    std::vector<Outcome> outcomes;
    for (const Step& step : row.steps) {
      const Attempt next = plan({row.method}, row.traits, outcomes).value_or(Attempt());
      ASSERT_EQ(next.name, step.attempt);
      outcomes.push_back({next, step.end, step.has_feasible_point, step.was_presolved});
    }
    EXPECT_FALSE(plan({row.method}, row.traits, outcomes).has_value());
  }
}

std::vector<Attempt> when_all_stall(const PlanSettings& settings, const ModelTraits& traits) {
  std::vector<Outcome> outcomes;
  std::vector<Attempt> attempts;
  while (const auto next = plan(settings, traits, outcomes)) {
    outcomes.push_back({*next, stalled});
    attempts.push_back(*next);
  }
  return attempts;
}

TEST(Plan, PresolvesOnlyIfAllowedAndResumesWhatRanLast) {
  for (const Attempt& attempt : when_all_stall({.presolve = false}, warm))
    EXPECT_EQ(attempt.presolve, Attempt::Presolve::none) << attempt.name;
  const std::vector<Attempt> attempts = when_all_stall({}, sparse);
  ASSERT_EQ(attempts.size(), 5);
  EXPECT_EQ(attempts[0].presolve, Attempt::Presolve::deep);
  EXPECT_EQ(attempts[1].presolve, Attempt::Presolve::shallow);
  EXPECT_NE(attempts[1].scaling, attempts[0].scaling);
  EXPECT_EQ(attempts[4].presolve, attempts[1].presolve);
  EXPECT_EQ(attempts[4].scaling, attempts[1].scaling);
}

TEST(Plan, LeavesOutFarBoundsUntilOneIsCrossed) {
  const ModelTraits traits{.has_start = true, .has_far_bounds = true};
  for (const Attempt& attempt : when_all_stall({}, traits))
    EXPECT_EQ(attempt.is_loose, attempt.name != rays && attempt.name != resumed) << attempt.name;
  std::vector<Outcome> outcomes{{when_all_stall({}, traits).front(), too_far}};
  while (const auto next = plan({}, traits, outcomes)) {
    EXPECT_FALSE(next->is_loose) << next->name;
    outcomes.push_back({*next, stalled});
  }
}

TEST(Plan, GivesTheActiveSetMethodAllItsStepsOnlyIfItIsAskedFor) {
  EXPECT_EQ(when_all_stall({}, dense).front().budget, dense.affordable_steps);
  EXPECT_EQ(when_all_stall({Method::active_set}, dense).front().budget, dense.most_steps);
}

}  // namespace
}  // namespace reschur::test::planning
