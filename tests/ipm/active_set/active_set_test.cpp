#include "active_set/column_basis.hpp"
#include "active_set/dual_method.hpp"
#include "ipm/dense_model.hpp"
#include "support/planted.hpp"

namespace reschur::test {
namespace {

constexpr Traits small_and_dense{.variables = 14, .rows = 5, .rank = 3};

TEST(ColumnBasis, SolvesLeastSquaresAsColumnsComeAndGo) {
  constexpr int rows = 9;
  Random random(1);
  ColumnBasis basis;
  basis.clear(rows);
  Dense columns(rows, 0);
  std::vector<double> coefficients(rows);
  for (int change = 0; change < 200; ++change) {
    const int size = basis.size();
    if (size == rows || (size > 1 && random.chance(0.4))) {
      const int place = random.below(size);
      basis.remove(place);
      columns.middleCols(place, size - 1 - place) = columns.rightCols(size - 1 - place).eval();
      columns.conservativeResize(rows, size - 1);
    } else {
      Column column = random_dense(random, rows, 1);
      columns.conservativeResize(rows, size + 1);
      columns.col(size) = column;
      const std::span<double> entries(column.data(), rows);
      basis.append(entries, basis.split(entries, coefficients), coefficients);
    }
    const Column factors = random_dense(random, basis.size(), 1);
    Column inside = columns * factors;
    EXPECT_EQ(basis.split({inside.data(), rows}, coefficients), 0);
    basis.solve(coefficients);
    EXPECT_LT(relative_error(Column::Map(coefficients.data(), basis.size()), factors), 1e-10);
    // What the nearest combination of the others leaves of a column is orthogonal to them.
    const int chosen = random.below(basis.size());
    basis.express(chosen, coefficients);
    Column products =
        columns.transpose() * (columns * Column::Map(coefficients.data(), basis.size()));
    products[chosen] = 0;
    EXPECT_LT(products.norm(), 1e-9);
    EXPECT_DOUBLE_EQ(coefficients[chosen], -1);
  }
}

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
  EXPECT_EQ(found, 20);
}

TEST(DualMethod, CopesWithASingularQAndWithDependentBounds) {
  int found = 0;
  for (unsigned seed = 0; seed < 100; ++seed) {
    const Planted planted = plant_optimum(seed, {.variables = 14,
                                                 .rows = 10,
                                                 .rank = 0.7,
                                                 .decades = 1.0 * (seed % 3),
                                                 .degenerate = true,
                                                 .dependent = true,
                                                 .pinched = seed % 2 == 0});
    const Model model = model_of(planted.problem);
    const std::optional<Point> point = DualMethod().solve(
        model, std::nullopt, DualMethod::affordable_steps(model), [] { return false; });
    if (!point) continue;
    const double objective = DenseModel(model).objective(whole(point->x));
    const double error = std::abs(objective - planted.objective) / (1 + std::abs(objective));
    found += error < 1e-9 ? 1 : 0;
  }
  EXPECT_GE(found, 90);
}

TEST(ActiveSet, KeepsItsFactorOnlyWhileTheMatricesStay) {
  Problem problem = plant_optimum(3, small_and_dense).problem;
  Solver solver(Config(), make_registry());
  EXPECT_EQ(solver.solve(problem).totals.factorizations, 1);
  EXPECT_EQ(solver.resolve(problem).totals.factorizations, 0);
  for (double& entry : problem.q.values) entry *= 2;
  const Result result = solver.resolve(problem);
  EXPECT_EQ(result.totals.factorizations, 1);
  EXPECT_TRUE(is_optimum(problem, result, solve(problem, "ipm: {polish: never}").objective));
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

}  // namespace
}  // namespace reschur::test
