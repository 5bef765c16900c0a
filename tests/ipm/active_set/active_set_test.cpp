#include "iteration/cycle_watch.hpp"
#include "support/planted.hpp"

namespace reschur::test {
namespace {

constexpr Traits small_and_dense{.variables = 14, .rows = 5, .rank = 3};

TEST(ActiveSet, IsFoundFromNothingUnderASmallDenseQ) {
  int found = 0;
  for (unsigned seed = 0; seed < 20; ++seed) {
    const auto [problem, x] = plant_point(seed, small_and_dense);
    const Result result = solve(problem);
    ASSERT_EQ(result.status, Status::optimal);
    EXPECT_THAT(result.x, ::testing::Pointwise(::testing::DoubleNear(1e-6), x)) << seed;
    found += result.totals.ip_iterations == 0 ? 1 : 0;
    for (const char* other : {"ipm: {polish: never}", "preconditioner: {type: direct}"})
      EXPECT_GT(solve(problem, other).totals.ip_iterations, 0);
  }
  EXPECT_GE(found, 10);
}

TEST(ActiveSet, FollowsAChangeOfTheCostsAndTheBounds) {
  int found = 0;
  for (unsigned seed = 0; seed < 20; ++seed) {
    Problem problem = plant_optimum(seed, {.variables = 20, .rows = 8, .rank = 3}).problem;
    Solver solver(Config(), make_registry());
    solver.solve(problem);
    Random random(seed);
    for (double& cost : problem.c) cost += 0.1 * random.uniform();
    for (double& bound : problem.upper) bound += random.uniform(0, 0.01);
    const Result result = solver.resolve(problem);
    EXPECT_TRUE(is_optimum(problem, result, solve(problem, "ipm: {polish: never}").objective));
    found += result.totals.ip_iterations == 0 ? 1 : 0;
  }
  EXPECT_GE(found, 15);
}

TEST(ActiveSet, ClaimsNoOptimumWhereThereIsNone) {
  for (unsigned seed = 0; seed < 20; ++seed) {
    SCOPED_TRACE(seed);
    const Problem infeasible = plant_infeasible(seed, small_and_dense);
    const Problem unbounded = add_ray(plant_optimum(seed, small_and_dense).problem, seed);
    EXPECT_EQ(solve(disguise(infeasible, seed, seed % 4)).status, Status::primal_infeasible);
    EXPECT_EQ(solve(disguise(unbounded, seed, seed % 4)).status, Status::dual_infeasible);
  }
}

TEST(CycleWatch, NoticesASecondLeapFromOneLevelUntilMuHasFallen) {
  CycleWatch watch;
  watch.observe(1, 9, 1);
  watch.observe(1, 9, 1e-6);
  EXPECT_FALSE(watch.is_cycling());
  watch.observe(9, 1, 1e-6);
  watch.observe(1, 9, 1e-6);
  EXPECT_TRUE(watch.is_cycling());
  watch.observe(9, 0.1, 1e-6);
  EXPECT_FALSE(watch.is_cycling());
}

}  // namespace
}  // namespace reschur::test
