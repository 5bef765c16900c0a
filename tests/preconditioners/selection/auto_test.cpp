#include "reschur/io/generators.hpp"
#include "support/meshes.hpp"

namespace reschur::test {
namespace {

using ::testing::Each;
using ::testing::Field;

TEST(Auto, FactorsASmallKktMatrixAndSaysWhy) {
  const Result result = solve(generate("QPBAND", 200));
  EXPECT_THAT(result.iterations, Each(Field(&IterationRecord::strategy, "direct")));
  EXPECT_THAT(notes(result), HasSubstr("auto chose direct: its estimated work is the least"));
}

TEST(Auto, UsesTheSchurComplementWhenQFillsIn) {
  const Result result = solve(generate("CVXQP1", 3000));
  EXPECT_EQ(result.status, Status::optimal);
  EXPECT_THAT(notes(result), HasSubstr("auto chose low_rank"));
}

TEST(Auto, StartsRoughOnInequalitiesThatFillInAndDiagonalOnlyUnderCg) {
  for (const auto& [method, strategy] : {std::pair{"cg", "primal_diagonal"}, {"sqmr", "inexact"}}) {
    const Result result =
        solve(generate("CVXQP3-M-D", 6000),
              "{ipm: {max_iterations: 3}, krylov: {type: " + std::string(method) + "}}");
    EXPECT_THAT(result.iterations, Each(Field(&IterationRecord::strategy, strategy)));
    EXPECT_EQ(result.totals.factorizations, 0);
  }
}

TEST(Auto, MovesOnWhenSolvesFail) {
  const Result result =
      solve(generate("CVXQP1", 3000), "{max_krylov_iterations: 8, ipm: {polish: never}}");
  EXPECT_EQ(result.status, Status::optimal);
  EXPECT_EQ(result.iterations.back().strategy, "direct");
  EXPECT_THAT(notes(result), HasSubstr("a solve with low_rank failed"));
}

TEST(Auto, TakesACheaperStrategyWhenAFactorDoesNotFit) {
  const Problem problem = generate("CVXQP3-M-D", 1200);
  const Result result = solve(problem, "memory_limit: 0.9");
  EXPECT_TRUE(is_optimum(problem, result, solve(problem).objective));
  EXPECT_EQ(result.totals.factorizations, 0);
  // A strategy that the user named is not replaced.
  EXPECT_EQ(solve(problem, "{memory_limit: 0.9, preconditioner: {type: direct}}").status,
            Status::out_of_memory);
}

TEST(Auto, EstimatesAgainAfterNewValuesInA) {
  // Only the signs of its entries tell the second from the control of an elliptic equation.
  const Problem elliptic = control_on(14);
  Problem other = elliptic;
  Random random(1);
  for (double& value : other.a.values) value *= random.uniform();
  for (const auto& [first, second] : {std::pair{elliptic, other}, {other, elliptic}}) {
    Solver solver({}, make_registry());
    const auto first_choice = [](const Result& result) {
      const std::string text = notes(result);
      return text.substr(0, text.find(": its estimated work")).substr(text.find("auto chose"));
    };
    const std::string before = first_choice(solver.solve(first));
    const Result again = solver.solve(second);
    const Result afresh = solve(second);
    EXPECT_NE(first_choice(afresh), before);
    EXPECT_EQ(first_choice(again), first_choice(afresh));
    EXPECT_LE(again.totals.krylov_iterations, 1.5 * afresh.totals.krylov_iterations);
  }
}

TEST(Auto, BuysAFactorOnceResolvesWouldHavePaidForIt) {
  Problem problem = control_on(14);
  Solver solver({}, make_registry());
  const std::string rough = solver.solve(problem).iterations.back().strategy;
  ASSERT_EQ(rough, "control");
  std::vector<Result> results;
  for (int step = 0; step < 12; ++step) {
    for (double& cost : problem.c) cost *= 1.0002;
    results.push_back(solver.resolve(problem));
    ASSERT_EQ(results.back().rung, Rung::kept_factor);
  }
  EXPECT_EQ(results.front().iterations.at(0).strategy, rough);
  EXPECT_EQ(results.back().totals.factorizations, 0);
  EXPECT_NE(results.back().iterations.at(0).strategy, rough);
  EXPECT_LE(results.back().totals.krylov_iterations, 3);
  const Result cold = solver.solve(problem);
  EXPECT_EQ(cold.iterations.back().strategy, rough);
  EXPECT_TRUE(is_optimum(problem, results.back(), cold.objective));
}

TEST(Auto, SparesNearlyTheSameMatricesTheStrategiesThatFailed) {
  Problem problem = generate("CVXQP1", 3000);
  Solver solver(Config::from_yaml("max_krylov_iterations: 8"), make_registry());
  ASSERT_THAT(notes(solver.solve(problem)), HasSubstr("a solve with low_rank failed"));
  problem.a.values.front() = 0;
  EXPECT_THAT(solver.solve(problem).iterations, Each(Field(&IterationRecord::strategy, "direct")));
  EXPECT_THAT(notes(solver.solve(generate("CVXQP1", 3300))), HasSubstr("auto chose low_rank"));
}

TEST(Auto, RepeatsExactly) {
  const Problem problem = generate("CVXQP3-D", 2500);
  EXPECT_EQ(solve(problem, "threads: 2").x, solve(problem, "threads: 2").x);
}

TEST(LowRank, CorrectionsSaveKrylovIterations) {
  const Problem problem = generate("CVXQP3-D", 2000);
  const auto iterations = [&](const std::string& rank) {
    const Result result =
        solve(problem,
              "{ipm: {polish: never}, preconditioner: {type: low_rank, refresh: {type: fixed, "
              "max_updates: 2}, update_rule: {rank: " +
                  rank + "}}}");
    EXPECT_EQ(result.status, Status::optimal);
    EXPECT_EQ(result.totals.factorizations + result.totals.updates,
              result.totals.ip_iterations + 1);
    return result.totals.krylov_iterations;
  };
  EXPECT_LT(iterations("100"), iterations("0"));
}

}  // namespace
}  // namespace reschur::test
