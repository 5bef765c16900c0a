#include "presolve/presolve.hpp"

#include "ipm/dense_model.hpp"
#include "support/planted.hpp"

namespace reschur::test {
namespace {

struct Presolved {
  explicit Presolved(const Problem& problem) : model(model_of(problem)), record(model) {
    record.prune();
    reduced = record.reduced();
  }

  Model model;
  Presolve record;
  Model reduced;
};

unsigned presolve_seeds() { return ranks().is_distributed() ? 2 : 10; }

/// Solves a model as it stands.
Point solution_of(const Model& model) {
  const Result result = solve(problem_of(DenseModel(model)), "ipm: {presolve: false}");
  const auto share = [](const std::vector<double>& values, const Layout& layout) {
    return Vector(layout, std::span(values).subspan(layout.first()));
  };
  Point point;
  point.x = share(result.x, model.variables());
  point.y = share(result.y, model.rows());
  point.z = share(result.z, model.variables());
  return point;
}

TEST(RanksPresolve, KeepsTheObjectiveAtEveryPoint) {
  for (unsigned seed = 0; seed < presolve_seeds(); ++seed) {
    const Presolved run(plant_optimum(seed, {.reducible = true}).problem);
    EXPECT_LT(run.reduced.variables().global_size(), run.model.variables().global_size());
    EXPECT_LT(run.reduced.rows().global_size(), run.model.rows().global_size());
    Random random(seed);
    Point point = random_point(run.reduced, random);
    for (Index j = 0; j < point.x.size(); ++j)
      point.x[j] = std::clamp(point.x[j], run.reduced.lower.x[j], run.reduced.upper.x[j]);
    const double reduced = DenseModel(run.reduced).objective(whole(point.x));
    const Column x = whole(run.record.solution(point).x);
    EXPECT_NEAR(DenseModel(run.model).objective(x), reduced, 1e-12 * (1 + std::abs(reduced)));
  }
}

TEST(RanksPresolve, LeavesNoFixedVariableAndNoFreeEmptyOrSingletonRow) {
  for (unsigned seed = 0; seed < presolve_seeds(); ++seed) {
    const DenseModel left(Presolved(plant_optimum(seed, {.reducible = true}).problem).reduced);
    EXPECT_TRUE((left.lower.array() < left.upper.array()).all());
    for (Index i = 0; i < left.a.rows(); ++i) {
      EXPECT_GE((left.a.row(i).array() != 0).count(), 2);
      EXPECT_TRUE(std::isfinite(left.row_lower[i]) || std::isfinite(left.row_upper[i]));
    }
  }
}

TEST(RanksPostsolve, TurnsAReducedOptimumIntoThePlantedOne) {
  for (unsigned seed = 0; seed < presolve_seeds(); ++seed) {
    const auto [problem, objective] = plant_optimum(seed, {.reducible = true});
    const Presolved run(problem);
    const Point point = run.record.solution(solution_of(run.reduced));
    Result result;
    result.status = Status::optimal;
    result.x = as_list(whole(point.x));
    result.y = as_list(whole(point.y));
    result.z = as_list(whole(point.z));
    result.objective = DenseModel(run.model).objective(whole(point.x));
    EXPECT_TRUE(is_optimum(problem, result, objective)) << "seed " << seed;
  }
}

TEST(RanksPostsolve, IsUndoneForAStartingPoint) {
  for (unsigned seed = 0; seed < presolve_seeds(); ++seed) {
    const Presolved run(plant_optimum(seed, {.reducible = true}).problem);
    const Point point = solution_of(run.reduced);
    const Point back = run.record.reduce(run.record.solution(point));
    EXPECT_EQ(as_list(whole(back.x)), as_list(whole(point.x)));
    EXPECT_LE(relative_error(whole(back.y), whole(point.y)), 1e-12);
    EXPECT_LE(relative_error(whole(back.z), whole(point.z)), 1e-12);
  }
}

TEST(RanksPostsolve, GivesASingletonRowItsShareOfAFarkasCertificate) {
  // 2 x0 ≤ 2 and x1 ≤ 1 contradict x0 + x1 ≥ 3.
  const Presolved run({.c = {0, 0},
                       .a = {{0, 2, 3}, {0, 1, 1}, {2, 1, 1}},
                       .row_lower = {-infinity, 3},
                       .row_upper = {2, infinity},
                       .lower = {0, 0},
                       .upper = {infinity, 1}});
  ASSERT_EQ(run.reduced.rows().global_size(), 1);
  const Vector y = run.record.farkas_multipliers(Vector(run.reduced.rows(), 1));
  EXPECT_THAT(as_list(whole(y)), ElementsAre(-0.5, 1));
}

TEST(RanksPresolve, KeepsAContradictionAndAnUnboundedColumnForTheIteration) {
  // Row 0 asks for x0 ≥ 2 beyond its bound, and the cost falls along x1.
  const Presolved run({.c = {1, -1},
                       .a = {{0, 1, 1}, {0}, {1}},
                       .row_lower = {2},
                       .row_upper = {infinity},
                       .lower = {0, 0},
                       .upper = {1, infinity}});
  EXPECT_EQ(run.reduced.rows().global_size(), 1);
  EXPECT_EQ(run.reduced.variables().global_size(), 2);
}

TEST(RanksPresolve, KeepsRowsThatAreOnlyNearlyParallel) {
  const Presolved run({.c = {1, 1},
                       .a = {{0, 2, 4}, {0, 1, 0, 1}, {1, 1, 1, 1 + 1e-12}},
                       .row_lower = {1, 1},
                       .row_upper = {2, 2},
                       .lower = {0, 0},
                       .upper = {9, 9}});
  EXPECT_EQ(run.reduced.rows().global_size(), 2);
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
  EXPECT_EQ(result.status, Status::optimal);
  EXPECT_EQ(result.objective, 11);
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
