#include "iteration/step_lengths.hpp"

#include "ipm/dense_model.hpp"

namespace reschur::test {
namespace {

/// Slacks t and multipliers z of the bounds x ≥ 0, with a direction. Every rank has all of them.
struct Pairs {
  Pairs(unsigned seed, int count) : t(count), z(count), dt(count), dz(count) {
    Random random(seed);
    for (int k = 0; k < count; ++k) {
      t[k] = random.magnitude(3);
      z[k] = random.magnitude(1) / t[k];
      dt[k] = t[k] * random.uniform(-3, 1);
      dz[k] = z[k] * random.uniform(-2, 1);
    }
  }

  /// This rank's part.
  std::pair<State, Direction> spread_out() const {
    const std::vector<double> zeros(t.size());
    State state(model_of({.c = zeros, .lower = zeros, .upper = std::vector(t.size(), infinity)}));
    const Layout layout = state.model.variables();
    const auto own = [&](const Column& values) {
      const double* first = values.data() + layout.first();
      return std::vector(first, first + layout.size());
    };
    state.slacks = own(t);
    state.multipliers = own(z);
    Direction direction(state);
    direction.slacks = own(dt);
    direction.multipliers = own(dz);
    direction.complete(state, [](const Stretch&) {});
    return {std::move(state), std::move(direction)};
  }

  Column t;
  Column z;
  Column dt;
  Column dz;
};

/// The longest step up to 1 that keeps all values positive, without a ratio test.
double bisect_step(const Column& values, const Column& moves) {
  double inside = 0;
  double outside = 2;
  for (int round = 0; round < 60; ++round) {
    const double middle = (inside + outside) / 2;
    ((values + middle * moves).minCoeff() > 0 ? inside : outside) = middle;
  }
  return std::min(inside, 1.0);
}

TEST(RanksStepLengths, TheLongestStepEndsOnTheBoundaryOrAtOne) {
  for (unsigned seed = 0; seed < 20; ++seed) {
    const Pairs pairs(seed, 1 + static_cast<int>(seed));
    const auto [state, direction] = pairs.spread_out();
    const Step step = longest_step(direction);
    EXPECT_NEAR(step.primal, bisect_step(pairs.t, pairs.dt), 1e-14);
    EXPECT_NEAR(step.dual, bisect_step(pairs.z, pairs.dz), 1e-14);
  }
}

TEST(RanksStepLengths, MuIsTheMeanProductOverAllRanks) {
  const Pairs pairs(1, 11);
  const auto [state, direction] = pairs.spread_out();
  const double sum = (pairs.t + 0.1 * pairs.dt).dot(pairs.z + 0.3 * pairs.dz);
  EXPECT_NEAR(mu_after(state, direction, {0.1, 0.3}), sum / 11, 1e-14 * sum);
}

TEST(RanksStepLengths, TheSafeStepStaysInsideAndGoesMostOfTheWay) {
  const auto expect_safe = [](double step, const Column& values, const Column& moves) {
    EXPECT_GE(step, 0.95 * bisect_step(values, moves) - 1e-14);
    EXPECT_LE(step, 1);
    EXPECT_GE((values + step * moves).cwiseQuotient(values).minCoeff(), 1e-4 - 1e-14);
  };
  for (unsigned seed = 0; seed < 20; ++seed) {
    const Pairs pairs(seed, 1 + static_cast<int>(seed));
    const auto [state, direction] = pairs.spread_out();
    const Step step = safe_step(state, direction, longest_step(direction));
    expect_safe(step.primal, pairs.t, pairs.dt);
    expect_safe(step.dual, pairs.z, pairs.dz);
  }
}

TEST(RanksStepLengths, ABlockingPairKeepsAFiftiethOfTheMeanProduct) {
  Pairs pairs(0, 2);
  pairs.t << 1, 1;
  pairs.z << 1, 1;
  pairs.dt << 0, -2;
  pairs.dz << 0, 0;
  const auto [state, direction] = pairs.spread_out();
  // The longest step, of 1/2, leaves the products 1 and 0.
  const Step step = safe_step(state, direction, longest_step(direction));
  EXPECT_NEAR(1 - 2 * step.primal, 0.5 / 50, 1e-15);
  EXPECT_EQ(step.dual, 1);
}

}  // namespace
}  // namespace reschur::test
