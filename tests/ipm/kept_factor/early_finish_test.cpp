#include "reschur/core/compressed.hpp"
#include "reschur/io/generators.hpp"
#include "support/dense.hpp"
#include "support/planted.hpp"

namespace reschur::test::early_finish {
namespace {

using ::testing::Not;

const char* const ended = "on the active set ended the iteration";

/// A membrane on a floor. At a third of its nodes the slack and the multiplier both vanish.
std::pair<Problem, std::vector<double>> degenerate_membrane(unsigned seed) {
  constexpr Index side = 40;
  constexpr Index size = side * side;
  Random random(seed);
  std::vector<Triplet> q;
  std::vector<double> x(size);
  Problem problem;
  for (Index j = 0; j < size; ++j) {
    q.push_back({j, j, 4.1});
    for (const Index other : {j % side > 0 ? j - 1 : -1, j - side}) {
      if (other >= 0) q.insert(q.end(), {Triplet{j, other, -1}, Triplet{other, j, -1}});
    }
    const int kind = random.below(3);
    x[j] = kind == 0 ? random.uniform(0.1, 1) : 0;
    problem.c.push_back(kind == 1 ? random.uniform(0.1, 1) : 0);
  }
  for (const Triplet& entry : q) problem.c[entry.line] -= entry.value * x[entry.index];
  problem.q = compress(q, size);
  problem.a = compress({}, size);
  problem.lower.assign(size, 0);
  problem.upper.assign(size, infinity);
  return {problem, x};
}

double distance(const Result& result, const std::vector<double>& x) {
  return (as_column(result.x) - as_column(x)).lpNorm<Eigen::Infinity>();
}

TEST(RanksEarlyFinish, SavesIterationsAndGainsDigitsWherePairsVanishTogether) {
  for (unsigned seed = 1; seed <= 3; ++seed) {
    const auto [problem, x] = degenerate_membrane(seed);
    const std::string strategy = "preconditioner: {type: primal_diagonal}";
    const Result early = solve(problem, strategy);
    const Result plain = solve(problem, "{ipm: {polish: never}, " + strategy + "}");
    ASSERT_EQ(early.status, Status::optimal);
    EXPECT_THAT(notes(early), HasSubstr(ended));
    EXPECT_THAT(notes(plain), Not(HasSubstr("Newton")));
    EXPECT_LT(early.totals.ip_iterations, 0.8 * plain.totals.ip_iterations);
    EXPECT_LT(distance(early, x), 1e-6);
    EXPECT_LT(claim_error(problem, early), 1e-8);
  }
}

TEST(RanksEarlyFinish, EveryAnswerIsRightWhetherTheStepsEndTheIterationOrItGoesOn) {
  int finished = 0;
  int resumed = 0;
  for (unsigned seed = 1; seed <= 12; ++seed) {
    const auto [problem, objective] = plant_optimum(seed, {.variables = 500,
                                                           .rows = 300,
                                                           .rank = seed % 2 == 0 ? 0.1 : 1,
                                                           .degenerate = seed % 3 != 0,
                                                           .dependent = seed % 4 == 0});
    const Result result = solve(problem, "preconditioner: {type: direct}");
    EXPECT_TRUE(is_optimum(problem, result, objective)) << seed;
    finished += notes(result).find(ended) != std::string::npos ? 1 : 0;
    resumed += notes(result).find("the iteration goes on") != std::string::npos ? 1 : 0;
  }
  EXPECT_GT(finished, 0);
  EXPECT_GT(resumed, 0);
}

TEST(EarlyFinish, StepsThatGoRoundInCirclesAreSoonGivenUp) {
  const Problem problem = generate("CVXQP3", 20000);
  const std::string strategy = "preconditioner: {type: exact}";
  const Result early = solve(problem, strategy);
  const Result plain = solve(problem, "{ipm: {polish: never}, " + strategy + "}");
  EXPECT_EQ(early.status, Status::optimal);
  EXPECT_THAT(notes(early), HasSubstr("the iteration goes on"));
  EXPECT_LT(early.totals.factorizations, 2.5 * plain.totals.factorizations);
}

}  // namespace
}  // namespace reschur::test::early_finish
