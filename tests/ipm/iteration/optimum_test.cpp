#include "reschur/io/generators.hpp"
#include "support/planted.hpp"

namespace reschur::test {
namespace {

const std::map<std::string, Traits> traits{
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
  names.reserve(traits.size());
  for (const auto& entry : traits) names.push_back(entry.first);
  return names;
}

class RanksPlanted : public ::testing::TestWithParam<std::string> {};

TEST_P(RanksPlanted, FindsTheOptimumWithAndWithoutPresolve) {
  for (unsigned seed = 0; seed < (ranks().is_distributed() ? 1 : 40); ++seed) {
    const auto [problem, objective] = plant_optimum(seed, traits.at(GetParam()));
    EXPECT_TRUE(is_optimum(problem, solve(problem), objective)) << "seed " << seed;
    EXPECT_TRUE(is_optimum(problem, solve(problem, "ipm: {presolve: false}"), objective))
        << "seed " << seed;
  }
}

INSTANTIATE_TEST_SUITE_P(All, RanksPlanted, ::testing::ValuesIn(trait_names()), test_name);

class RanksStrategy : public ::testing::TestWithParam<std::string> {};

TEST_P(RanksStrategy, FindsThePlantedOptimum) {
  for (unsigned seed = 0; seed < (ranks().is_distributed() ? 1 : 5); ++seed) {
    const auto [problem, objective] = plant_optimum(seed, {.variables = 60, .rows = 25, .rank = 3});
    EXPECT_TRUE(is_optimum(problem, solve(problem, GetParam()), objective)) << "seed " << seed;
  }
}

INSTANTIATE_TEST_SUITE_P(
    All, RanksStrategy,
    ::testing::Values("preconditioner: {type: exact}", "preconditioner: {type: inexact}",
                      "preconditioner: {type: direct}",
                      "preconditioner: {type: direct, factorization: {type: amesos2}}",
                      "preconditioner: {type: low_rank, refresh: {type: time}}",
                      "preconditioner: {type: low_rank, refresh: {type: fixed}, update_rule: "
                      "{type: leverage}, rescale: true}",
                      "preconditioner: {type: low_rank, refresh: {type: fixed}, correction: "
                      "updown, factorization: {type: cholmod}}",
                      "preconditioner: {factorization: {type: cholmod}}",
                      "{krylov: {type: belos}, preconditioner: {type: exact}}"),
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

TEST(RanksPresolve, SolvesAChainOfReductionsWithItsMultipliers) {
  // x0 is fixed, which makes row 0 a bound that fixes x1, and then row 1 a bound on x2.
  const Problem problem{.q = {{0, 0, 0, 1}, {2}, {1}},
                        .c = {1, 1, 0},
                        .a = {{0, 1, 3, 4}, {0, 0, 1, 1}, {1, 2, 1, 1}},
                        .row_lower = {5, 6},
                        .row_upper = {5, infinity},
                        .lower = {1, 0, 0},
                        .upper = {1, 9, 9}};
  const Result result = solve(problem);
  EXPECT_EQ(result.totals.ip_iterations, 0);
  EXPECT_THAT(result.x, ElementsAre(1, 2, 4));
  EXPECT_THAT(result.y, ElementsAre(-1.5, 4));
  EXPECT_THAT(result.z, ElementsAre(2.5, 0, 0));
}

TEST(Presolve, MergesDuplicateRows) {
  const Problem problem{.q = {{0, 1, 2}, {0, 1}, {1, 1}},
                        .c = {0, 0},
                        .a = {{0, 2, 4}, {0, 1, 0, 1}, {1, -2, 1, -2}},
                        .row_lower = {1, -infinity},
                        .row_upper = {9, -4},
                        .lower = {-9, -9},
                        .upper = {9, 9}};
  const Result result = solve(problem);
  EXPECT_THAT(notes(result), HasSubstr("removed 0 variables and 1 rows"));
  EXPECT_TRUE(is_optimum(problem, result, 1));
  EXPECT_THAT(result.y, ElementsAre(0, ::testing::DoubleNear(-0.5, 1e-7)));
}

}  // namespace
}  // namespace reschur::test
