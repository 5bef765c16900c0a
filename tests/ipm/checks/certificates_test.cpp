#include <cmath>

#include "reschur/io/conflict_text.hpp"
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
  // The multipliers grow likewise, and one bit of the first is 1e-5 in its residual. So the point
  // is compared with the optimum itself.
  const Result result = solve(chain, "ipm: {presolve: false}");
  ASSERT_EQ(result.status, Status::optimal);
  EXPECT_NEAR(result.objective / 1e11, 1, 1e-13);
  for (Index j = 0; j < 12; ++j) {
    EXPECT_NEAR(result.x[j] / std::pow(10, j), 1, 1e-13);
    EXPECT_NEAR(result.y[j] / std::pow(10, 11 - j), 1, 1e-13);
  }

  const Problem flat{.q = {{0, 1}, {0}, {1e-12}}, .c = {-1}, .lower = {0}, .upper = {infinity}};
  EXPECT_TRUE(is_optimum(flat, solve(flat, "ipm: {presolve: false}"), -5e11));
}

TEST(RanksCertificates, GiveAConflictThatNeedsEachOfItsItems) {
  const Problem problem = plant_infeasible(1, varied(1));
  Solver solver(Config(), make_registry(), ranks());
  const Conflict conflict = solver.conflict(problem);
  EXPECT_EQ(conflict.status, Status::primal_infeasible);
  EXPECT_TRUE(conflict.irreducible);
  EXPECT_EQ(conflict.items.empty(), !ranks().is_root());
  Solver alone(Config(), make_registry());
  for (auto left_out = std::ssize(conflict.items); ranks().is_root() && left_out >= 0; --left_out) {
    Conflict fewer = conflict;
    const bool is_whole = left_out == std::ssize(conflict.items);
    if (!is_whole) fewer.items.erase(fewer.items.begin() + left_out);
    EXPECT_EQ(alone.solve(to_problem(fewer, problem)).status,
              is_whole ? Status::primal_infeasible : Status::optimal);
  }
  EXPECT_THAT(error_of([&] { solver.conflict(problem, {.status = Status::primal_infeasible}); }),
              HasSubstr("no certificate"));
}

TEST(RanksCertificates, AreNotClaimedForSidesThatAreOffByRounding) {
  // The second row is empty, and the first holds only at zero.
  const Problem problem{.c = {-1, -1, 1},
                        .a = {{0, 1, 2, 2}, {0, 0}, {1, 1}},
                        .row_lower = {-infinity, 2e-16},
                        .row_upper = {-1e-16, infinity},
                        .lower = {0, 0, 0.1 + 0.2},
                        .upper = {1, 1, 0.3}};
  const Result result = solve(problem);
  EXPECT_EQ(result.status, Status::optimal);
  EXPECT_NEAR(result.objective, 0.3, 1e-9);
  EXPECT_THAT(notes(result), AllOf(HasSubstr("row 1 is taken to be off by rounding"),
                                   HasSubstr("row 0 is taken")));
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
