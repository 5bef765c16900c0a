#include "reschur/factorization/factorization.hpp"
#include "reschur/io/generators.hpp"
#include "support/planted.hpp"

namespace reschur::test {
namespace {

TEST(RanksWarmStart, TakesFewerIterationsAfterASmallChange) {
  Problem problem = plant_optimum(1, {.variables = 80, .rows = 30, .rank = 3}).problem;
  Solver solver({}, make_registry(), ranks());
  solver.solve(problem);
  Random random(1);
  int warm = 0;
  int cold = 0;
  for (int round = 0; round < 4; ++round) {
    for (double& cost : problem.c) cost *= 1 + 0.01 * random.uniform();
    const Result from_last = solver.resolve(problem);
    const Result afresh = solve(problem);
    EXPECT_EQ(from_last.status, Status::optimal);
    EXPECT_NEAR(from_last.objective, afresh.objective, 1e-6 * std::abs(afresh.objective));
    warm += from_last.totals.ip_iterations;
    cold += afresh.totals.ip_iterations;
  }
  EXPECT_LE(2 * warm, cold);
}

TEST(WarmStart, HalvesTheIterationsAtADegenerateVertex) {
  Problem problem = generate("CVXQP3", 400);
  Solver solver({}, make_registry());
  const int cold = solver.solve(problem).totals.ip_iterations;
  Random random(2);
  constexpr int rounds = 8;
  int warm = 0;
  for (int round = 0; round < rounds; ++round) {
    std::ranges::fill(problem.row_lower, 6 * (1 + 0.01 * random.uniform()));
    problem.row_upper = problem.row_lower;
    const Result result = solver.resolve(problem);
    EXPECT_TRUE(is_optimum(problem, result, solve(problem).objective));
    warm += result.totals.ip_iterations;
  }
  EXPECT_LE(2 * warm, rounds * cold);
}

TEST(WarmStart, RecoversFromAnyStart) {
  for (unsigned seed = 0; seed < 30; ++seed) {
    const auto [problem, objective] =
        plant_optimum(seed, {.rank = 0.25 * (seed % 3), .degenerate = true, .reducible = true});
    Random random(seed);
    const Result answer = solve(problem);
    Start start{answer.x, answer.y, answer.z};
    const double noise = std::pow(10, static_cast<int>(seed % 6) * 3 - 9);
    for (auto* part : {&start.x, &start.y, &start.z}) {
      for (double& value : *part) value += noise * random.uniform();
    }
    EXPECT_TRUE(is_optimum(problem, Solver({}, make_registry()).solve(problem, start), objective))
        << "seed " << seed;
  }
}

TEST(WarmStart, FollowsNewValuesPatternsAndStatuses) {
  Solver solver({}, make_registry());
  Problem problem = generate("CVXQP2-M", 100);
  solver.solve(problem);
  for (auto* values : {&problem.q.values, &problem.a.values, &problem.lower}) {
    for (double& value : *values) value *= 1.05;
    EXPECT_TRUE(is_optimum(problem, solver.resolve(problem), solve(problem).objective));
  }
  problem.row_lower[3] = 1000;
  EXPECT_EQ(solver.resolve(problem).status, Status::primal_infeasible);
  const auto [other, objective] = plant_optimum(1);
  EXPECT_TRUE(is_optimum(other, solver.resolve(other), objective));
}

TEST(WarmStart, KeepsTheAnalysisAndAValidSeed) {
  Registry registry = make_registry();
  Registry::Entry counted = *registry.find("factorization", "cholmod");
  int built = 0;
  counted.name = "counted";
  counted.factory = [&built, make = counted.factory](const Options& options) {
    ++built;
    return make(options);
  };
  registry.add(counted);
  Solver solver(Config::from_yaml("preconditioner: {type: low_rank, factorization: {type: "
                                  "counted}, refresh: {type: fixed, max_updates: 100}}")
                    .set("ipm.method", "interior_point"),
                registry);
  Problem problem = generate("CVXQP2", 40);
  solver.solve(problem);
  problem.c[0] += 1;
  EXPECT_EQ(solver.resolve(problem).totals.factorizations, 0);
  for (double& value : problem.a.values) value *= 1.01;
  EXPECT_EQ(solver.resolve(problem).status, Status::optimal);
  EXPECT_EQ(built, 1);
}

TEST(RanksWarmStart, NewtonStepsFollowAPlantedOptimum) {
  auto [problem, objective] = plant_optimum(3, {.variables = 80, .rows = 30, .rank = 80});
  Solver solver(Config::from_yaml("preconditioner: {type: direct}"), make_registry(), ranks());
  solver.solve(problem);
  // The optimum stays where it is, and its multipliers grow with the objective.
  for (auto* values : {&problem.c, &problem.q.values}) {
    for (double& value : *values) value *= 1.01;
  }
  const Result result = solver.resolve(problem);
  EXPECT_EQ(result.rung, Rung::kept_factor);
  EXPECT_EQ(result.totals.ip_iterations, 0);
  if (!ranks().is_root()) return;
  EXPECT_TRUE(
      is_optimum(problem, result, 1.01 * (objective - problem.constant) + problem.constant));
}

TEST(RanksWarmStart, RefusesAStartOfTheWrongSize) {
  const Problem problem = plant_optimum(1).problem;
  Solver solver({}, make_registry(), ranks());
  EXPECT_THAT(error_of([&] {
                solver.solve(problem, Start{{1, 2}});
              }),
              HasSubstr("x has 2 entries, but needs 30"));
}

}  // namespace
}  // namespace reschur::test
