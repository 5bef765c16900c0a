#include "iteration/regularizer.hpp"

#include "support/support.hpp"

namespace reschur::test {
namespace {

TEST(Regularizer, ShrinksWithTheErrorWithinARange) {
  Regularizer regularizer;
  double previous = 1e-9;
  for (int digits = -3; digits <= 16; ++digits) {
    regularizer.follow(std::pow(10, -digits), 1);
    const Regularization weights = regularizer.weights();
    EXPECT_EQ(weights.primal, weights.dual);
    EXPECT_LE(weights.primal, previous);
    previous = weights.primal;
  }
  EXPECT_EQ(previous, 1e-10);
}

TEST(Regularizer, LowersTheWeightOfTheLargerUnknowns) {
  Regularizer regularizer;
  regularizer.follow(1, 1);
  const double level = regularizer.weights().primal;
  regularizer.follow(1, 1024);
  EXPECT_EQ(regularizer.weights().primal, level);
  EXPECT_EQ(regularizer.weights().dual, level / 1024);
  regularizer.follow(1, 1.0 / 1024);
  EXPECT_EQ(regularizer.weights().primal, level / 1024);
  EXPECT_EQ(regularizer.weights().dual, level);
}

TEST(Regularizer, LetsAProximalIterationReachAFarOptimum) {
  // ½ h x² − x has its minimum at 1/h. Under a fixed ρ of 1e-9, a step gains a millionth of the
  // way.
  constexpr double curvature = 1e-15;
  Regularizer regularizer;
  double x = 0;
  for (int step = 0; step < 15; ++step) {
    const double residual = 1 - curvature * x;
    if (residual <= 0) break;
    regularizer.follow(residual, 1);
    const double change = residual / (curvature + regularizer.weights().primal);
    x += change;
    regularizer.observe_step(change / residual, 0);
  }
  EXPECT_NEAR(curvature * x, 1, 1e-8);
  EXPECT_GE(regularizer.weights().dual, 1e-13);
}

TEST(Regularizer, ForgetsAFailureAfterAFewSteps) {
  Regularizer regularizer;
  const double usual = regularizer.weights().primal;
  ASSERT_TRUE(regularizer.raise());
  for (int step = 0; step < 3; ++step) {
    EXPECT_GT(regularizer.weights().primal, usual);
    EXPECT_GT(regularizer.weights().dual, usual);
    regularizer.observe_step(0, 0);
  }
  EXPECT_EQ(regularizer.weights().primal, usual);
}

TEST(Regularizer, AfterAnyHistoryEachRetryIsStrongerAndTheRetriesEnd) {
  for (unsigned seed = 0; seed < 200; ++seed) {
    Random random(seed);
    Regularizer regularizer;
    for (int step = random.below(30); step > 0; --step) {
      if (random.chance(0.1)) regularizer.raise();
      const double primal_change = random.magnitude(20);
      regularizer.observe_step(primal_change, random.magnitude(20));
      const double error = random.magnitude(10);
      regularizer.follow(error, random.magnitude(6));
    }
    int retries = 0;
    for (auto before = regularizer.weights(); regularizer.raise(); before = regularizer.weights()) {
      const Regularization after = regularizer.weights();
      ASSERT_TRUE(after.primal >= before.primal && after.dual >= before.dual);
      ASSERT_GT(after.primal * after.dual, before.primal * before.dual);
      ASSERT_LE(++retries, 20);
    }
    for (const double weight : {regularizer.weights().primal, regularizer.weights().dual}) {
      EXPECT_TRUE(weight >= 1e-2 && weight <= 1) << weight;
    }
  }
}

TEST(Regularizer, WeighsTheRowsOnceAnExactFactorNeedsRefinement) {
  Regularizer regularizer;
  regularizer.observe_solves(7, false);
  EXPECT_EQ(regularizer.weights().rows, 0);  // This factor was never exact.
  regularizer.observe_solves(1, false);
  regularizer.observe_solves(2, false);
  const double weight = regularizer.weights().rows;
  EXPECT_GT(weight, regularizer.weights().dual);
  regularizer.observe_solves(1, true);
  EXPECT_LT(regularizer.weights().rows, weight);
}

}  // namespace
}  // namespace reschur::test
