#include "reschur/io/generators.hpp"
#include "support/planted.hpp"

namespace reschur::test {
namespace {

const std::map<std::string, Traits> named_traits{
    {"plain", {}},
    {"linear", {.rank = 0}},
    {"strictly_convex", {.rank = 3}},
    {"no_rows", {.rows = 0}},
    {"more_rows_than_columns", {.variables = 10, .rows = 40}},
    {"degenerate", {.degenerate = true}},
    {"dependent_equalities", {.dependent = true}},
    {"no_interior", {.pinched = true}},
    {"reducible", {.reducible = true}},
    {"twelve_orders_of_magnitude", {.decades = 3}},
    {"a_billion_for_no_bound", {.no_bound = 1e9}},
    {"all_at_once",
     {.rank = 0.2,
      .decades = 2,
      .degenerate = true,
      .dependent = true,
      .pinched = true,
      .reducible = true}}};

std::vector<std::string> trait_names() {
  std::vector<std::string> names;
  names.reserve(named_traits.size());
  for (const auto& entry : named_traits) names.push_back(entry.first);
  return names;
}

class RanksPlanted : public ::testing::TestWithParam<std::string> {};

TEST_P(RanksPlanted, TheIterationFindsTheOptimumWithAndWithoutPresolve) {
  for (unsigned seed = 0; seed < (ranks().is_distributed() ? 1 : 40); ++seed) {
    const auto [problem, objective] = plant_optimum(seed, named_traits.at(GetParam()));
    for (const std::string presolve : {"true", "false"}) {
      const Result result =
          solve(problem, "ipm: {method: interior_point, presolve: " + presolve + "}");
      EXPECT_TRUE(is_optimum(problem, result, objective)) << "seed " << seed;
      EXPECT_TRUE(result.totals.ip_iterations > 0 ||
                  (presolve == "true" && result.iterations.empty()))
          << "seed " << seed;
    }
  }
}

class PlantedActiveSet : public ::testing::TestWithParam<std::string> {};

TEST_P(PlantedActiveSet, FindsTheOptimum) {
  constexpr int seeds = 40;
  int by_itself = 0;
  for (unsigned seed = 0; seed < seeds; ++seed) {
    const auto [problem, objective] = plant_optimum(seed, named_traits.at(GetParam()));
    const Result result = solve(problem, "ipm: {method: active_set}");
    EXPECT_TRUE(is_optimum(problem, result, objective)) << "seed " << seed;
    by_itself += result.iterations.at(0).strategy == "active_set" ? 1 : 0;
  }
  // It does not scale, and so leaves most models in wild units to the iteration.
  EXPECT_GT(by_itself, named_traits.at(GetParam()).decades > 0 ? 0 : seeds / 2);
}

INSTANTIATE_TEST_SUITE_P(All, PlantedActiveSet, ::testing::ValuesIn(trait_names()), test_name);
INSTANTIATE_TEST_SUITE_P(All, RanksPlanted, ::testing::ValuesIn(trait_names()), test_name);

class RanksStrategy : public ::testing::TestWithParam<std::string> {};

TEST_P(RanksStrategy, FindsThePlantedOptimum) {
  for (unsigned seed = 0; seed < (ranks().is_distributed() ? 1 : 5); ++seed) {
    const auto [problem, objective] = plant_optimum(seed, {.variables = 60, .rows = 25, .rank = 3});
    const Result result = solve(problem, GetParam());
    EXPECT_TRUE(is_optimum(problem, result, objective)) << "seed " << seed;
    EXPECT_GT(result.totals.krylov_iterations, 0);
  }
}

INSTANTIATE_TEST_SUITE_P(
    All, RanksStrategy,
    ::testing::ValuesIn(
        only_built({"preconditioner: {type: exact}", "preconditioner: {type: inexact}",
                    "preconditioner: {type: direct}",
                    "preconditioner: {type: direct, factorization: {type: amesos2}}",
                    "preconditioner: {type: low_rank, refresh: {type: time}}",
                    ("preconditioner: {type: low_rank, refresh: {type: fixed}, update_rule: "
                     "{type: leverage}, rescale: true}"),
                    ("preconditioner: {type: low_rank, refresh: {type: fixed}, correction: "
                     "updown, factorization: {type: cholmod}}"),
                    "preconditioner: {factorization: {type: cholmod}}",
                    "{krylov: {type: belos}, preconditioner: {type: exact}}"})),
    test_name);

TEST(Optimum, DoesNotDependOnTheOrderOrTheUnits) {
  const Problem problem = generate("CVXQP2-M", 60);
  const double objective = solve(problem).objective;
  for (unsigned seed = 0; seed < 10; ++seed) {
    const Problem other = disguise(problem, seed, seed % 4);
    EXPECT_TRUE(is_optimum(other, solve(other), objective)) << "seed " << seed;
  }
}

TEST(RanksOptimum, MaximisingNegatesTheMultipliers) {
  auto [problem, objective] = plant_optimum(1);
  problem.sense = Sense::maximize;
  problem.constant *= -1;
  for (double& value : problem.c) value *= -1;
  for (double& value : problem.q.values) value *= -1;
  EXPECT_TRUE(is_optimum(problem, solve(problem), -objective));
}

TEST(RanksOptimum, SomeRanksMayOwnNothing) {
  const Problem one{.q = {{0, 1}, {0}, {2}},
                    .c = {-6},
                    .a = {{0, 1}, {0}, {1}},
                    .row_lower = {-1},
                    .row_upper = {2},
                    .lower = {0},
                    .upper = {infinity}};
  for (const std::string& type : builtin_names("preconditioner")) {
    EXPECT_TRUE(is_optimum(
        one, solve(one, "{ipm: {presolve: false}, preconditioner: {type: " + type + "}}"), -8))
        << type;
  }
  EXPECT_TRUE(is_optimum({.constant = 3}, solve({.constant = 3}), 3));
}

}  // namespace
}  // namespace reschur::test
