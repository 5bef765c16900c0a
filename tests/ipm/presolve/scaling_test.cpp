#include "presolve/scaling.hpp"

#include "ipm/dense_model.hpp"
#include "presolve/log_scaling.hpp"
#include "support/planted.hpp"

namespace reschur::test {
namespace {

class RanksScaling : public ::testing::TestWithParam<std::string> {
 protected:
  static Scaling scaling_of(const Model& model) {
    return GetParam() == "ruiz" ? Scaling::equilibrating(model) : Scaling::unit_free(model);
  }
};

Model badly_scaled(unsigned seed) { return model_of(plant_optimum(seed, {.decades = 4}).problem); }

/// The largest |log₂(first / second)| over the entries that are finite and not zero.
double binary_distance(const Dense& first, const Dense& second) {
  double largest = 0;
  for (Eigen::Index k = 0; k < first.size(); ++k) {
    if (first(k) == second(k)) continue;
    largest = std::max(largest, std::abs(std::log2(first(k) / second(k))));
  }
  return largest;
}

double binary_distance(const DenseModel& first, const DenseModel& second) {
  return std::max({binary_distance(first.q, second.q), binary_distance(first.a, second.a),
                   binary_distance(first.c, second.c), binary_distance(first.lower, second.lower),
                   binary_distance(first.row_upper, second.row_upper)});
}

TEST_P(RanksScaling, UsesPowersOfTwoAndSoReturnsEveryPointExactly) {
  const auto is_power_of_two = [](double factor) {
    int exponent = 0;
    return std::frexp(factor, &exponent) == 0.5;
  };
  for (unsigned seed = 0; seed < 3; ++seed) {
    const Model model = badly_scaled(seed);
    const Scaling scaling = scaling_of(model);
    EXPECT_TRUE(std::ranges::all_of(scaling.factors.x.local(), is_power_of_two));
    EXPECT_TRUE(std::ranges::all_of(scaling.factors.y.local(), is_power_of_two));
    EXPECT_TRUE(is_power_of_two(scaling.cost));
    Random random(seed);
    const Point point = random_point(model, random);
    const Point back = scaling.undo(scaling.apply(point));
    for (const auto part : {&Point::x, &Point::y, &Point::z}) {
      EXPECT_TRUE(std::ranges::equal((back.*part).local(), (point.*part).local()));
    }
  }
}

TEST_P(RanksScaling, GivesTheSameProblemInOtherUnits) {
  const Model model = badly_scaled(3);
  const Scaling scaling = scaling_of(model);
  const Model scaled_model = scaling.apply(model);
  const DenseModel given(model);
  const DenseModel scaled(scaled_model);
  const Column columns = whole(scaling.factors.x);
  const Column rows = whole(scaling.factors.y);
  EXPECT_TRUE(scaled.a == Dense(rows.asDiagonal() * given.a * columns.asDiagonal()));
  EXPECT_TRUE(whole_matrix(scaled_model.a_transposed) == scaled.a.transpose());
  EXPECT_TRUE(scaled.lower.cwiseProduct(columns) == given.lower);
  EXPECT_TRUE(scaled.upper.cwiseProduct(columns) == given.upper);
  EXPECT_TRUE(scaled.row_lower == given.row_lower.cwiseProduct(rows));
  EXPECT_TRUE(scaled.row_upper == given.row_upper.cwiseProduct(rows));

  Random random(3);
  const Point point = random_point(model, random);
  const Point image = scaling.apply(point);
  EXPECT_DOUBLE_EQ(scaled.objective(whole(image.x)),
                   scaling.cost * given.objective(whole(point.x)));
  const Column residual = scaling.cost * given.dual_residual(point).cwiseProduct(columns);
  EXPECT_LE(relative_error(scaled.dual_residual(image), residual), 1e-14);
}

TEST_P(RanksScaling, LeavesAModelWithoutDataAlone) {
  const Model model = model_of({.c = {0, 0},
                                .row_lower = {0},
                                .row_upper = {infinity},
                                .lower = {0, 0},
                                .upper = {infinity, infinity}});
  const Scaling scaling = scaling_of(model);
  EXPECT_TRUE(whole(scaling.factors.x).isOnes(0));
  EXPECT_TRUE(whole(scaling.factors.y).isOnes(0));
  EXPECT_EQ(scaling.cost, 1);
}

INSTANTIATE_TEST_SUITE_P(Both, RanksScaling, ::testing::Values("ruiz", "unit_free"), test_name);

TEST(RanksRuiz, BringsEachLineOfTheKktMatrixNearUnitNorm) {
  for (unsigned seed = 0; seed < 5; ++seed) {
    const Model model = badly_scaled(seed);
    Scaling scaling = Scaling::equilibrating(model);
    scaling.cost = 1;
    const DenseModel scaled(scaling.apply(model));
    // A norm in (0.6, 1.6), moved by two factors that are each rounded by up to √2.
    const auto expect_near_one = [](double norm) {
      EXPECT_TRUE(norm == 0 || (norm >= 0.3 && norm <= 3.2)) << norm;
    };
    for (Index i = 0; i < scaled.a.rows(); ++i)
      expect_near_one(scaled.a.row(i).cwiseAbs().maxCoeff());
    for (Index j = 0; j < scaled.a.cols(); ++j) {
      expect_near_one(
          std::max(scaled.a.col(j).cwiseAbs().maxCoeff(), scaled.q.col(j).cwiseAbs().maxCoeff()));
    }
  }
}

TEST(RanksUnitFree, GivesTheSameModelFromAnyUnitsButForRounding) {
  for (unsigned seed = 0; seed < 5; ++seed) {
    const Model model = model_of(plant_optimum(seed).problem);
    Random random(seed);
    const Model other = random_units(model, random, 30).apply(model);
    const auto distance = [&](Scaling (*find)(const Model&)) {
      const DenseModel first(find(model).apply(model));
      return binary_distance(first, DenseModel(find(other).apply(other)));
    };
    EXPECT_GT(distance(Scaling::identity), 30);
    EXPECT_LE(distance([](const Model& given) { return fit_logarithms(given, [] {}); }), 0.1);
    // An entry of Q has three factors, each of which may be rounded the other way.
    EXPECT_LE(distance([](const Model& given) { return Scaling::unit_free(given); }), 3);
  }
}

TEST(RanksUnitFree, FindsUnitsInWhichAllDataAreOneIfThereAreSuch) {
  const Model ones = model_of({.q = {{0, 1, 2, 2}, {0, 1}, {1, 1}},
                               .c = {1, -1, 1},
                               .a = {{0, 1, 3, 4}, {0, 0, 1, 1}, {1, -1, 1, 1}},
                               .row_lower = {-1, 1},
                               .row_upper = {1, 1},
                               .lower = {-1, 0, -1},
                               .upper = {1, 1, infinity}});
  Random random(1);
  const Model other = random_units(ones, random, 40).apply(ones);
  const Scaling scaling = Scaling::unit_free(other);
  const DenseModel found(scaling.apply(other));
  EXPECT_EQ(binary_distance(found, DenseModel(ones)), 0);
}

TEST(RanksSpread, IsTheWidestRangeOfFactorsBoundsOrCosts) {
  const Model model = model_of({.c = {2, -64, 0}, .lower = {0, 1, -infinity}, .upper = {8, 9, 4}});
  Scaling scaling = Scaling::identity(model);
  EXPECT_EQ(scaling.spread(model), 32);
  scaling.factors.x = spread(Column{{1.0, 1.0, 1024.0}}, model.variables());
  EXPECT_EQ(scaling.spread(model), 8 / (4.0 / 1024));
}

}  // namespace
}  // namespace reschur::test
