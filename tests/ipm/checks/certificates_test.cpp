#include "support/planted.hpp"

namespace reschur::test {
namespace {

unsigned seeds() { return ranks().is_distributed() ? 2 : 60; }

Traits varied(unsigned seed) {
  return {.rank = seed % 3 == 0 ? 0 : 0.5, .dependent = seed % 4 == 1, .reducible = seed % 2 == 0};
}

void expect_proof(const Problem& problem, Status status, unsigned seed) {
  const Result result = solve(problem);
  EXPECT_EQ(to_string(result.status), to_string(status)) << "seed " << seed;
  EXPECT_LE(claim_error(problem, result), 1e-7) << "seed " << seed;
}

TEST(RanksCertificates, ProveInfeasibility) {
  for (unsigned seed = 0; seed < seeds(); ++seed) {
    expect_proof(disguise(plant_infeasible(seed, varied(seed)), seed, seed % 3),
                 Status::primal_infeasible, seed);
  }
}

TEST(RanksCertificates, ProveUnboundedness) {
  for (unsigned seed = 0; seed < seeds(); ++seed) {
    expect_proof(disguise(add_ray(plant_optimum(seed, varied(seed)).problem, seed), seed, seed % 3),
                 Status::dual_infeasible, seed);
  }
}

TEST(RanksCertificates, InfeasibilityComesFirstWhenBothHold) {
  for (unsigned seed = 0; seed < seeds(); ++seed) {
    // The new variable is in no row, so it cannot repair them.
    Problem problem = plant_infeasible(seed, varied(seed));
    problem.c.push_back(-1);
    problem.lower.push_back(0);
    problem.upper.push_back(infinity);
    problem.a.end_line();
    problem.q.end_line();
    expect_proof(problem, Status::primal_infeasible, seed);
  }
}

TEST(Certificates, AreNotClaimedForAnOptimumThatIsOnlyFarAway) {
  // Each variable is at least ten times the one before, so the last is at least 1e11.
  Problem chain;
  for (Index j = 0; j < 12; ++j) {
    chain.a.append(j, 1);
    if (j < 11) chain.a.append(j + 1, -10);
    chain.a.end_line();
    chain.row_lower.push_back(j == 0 ? 1 : 0);
  }
  chain.c.assign(12, 0);
  chain.c.back() = 1;
  chain.lower.assign(12, -infinity);
  chain.upper = chain.row_upper = std::vector<double>(12, infinity);
  EXPECT_TRUE(is_optimum(chain, solve(chain, "ipm: {presolve: false}"), 1e11));

  const Problem flat{.q = {{0, 1}, {0}, {1e-12}}, .c = {-1}, .lower = {0}, .upper = {infinity}};
  EXPECT_TRUE(is_optimum(flat, solve(flat, "ipm: {presolve: false}"), -5e11));
}

TEST(RanksCertificates, NameWhatConflicts) {
  Problem problem{.c = {0, 0},
                  .a = {{0, 1, 2}, {0, 0}, {1, 1}},
                  .row_lower = {3},
                  .row_upper = {infinity},
                  .lower = {0, 0},
                  .upper = {1, 1},
                  .column_names = {"wheat", "rye"},
                  .row_names = {"demand"}};
  EXPECT_THAT(notes(solve(problem)), AllOf(HasSubstr("lower bound of row \"demand\""),
                                           HasSubstr("upper bound of variable \"rye\"")));
  problem.lower[1] = 2;
  const Result crossed = solve(problem);
  EXPECT_EQ(crossed.status, Status::primal_infeasible);
  EXPECT_THAT(notes(crossed),
              HasSubstr("the lower bound 2 of variable \"rye\" is above its upper bound 1"));
}

}  // namespace
}  // namespace reschur::test
