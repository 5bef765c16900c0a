#include "trilinos/scattered.hpp"

namespace reschur::test::again {
namespace {

void perturb(CompressedMatrix& matrix, Random& random, double share) {
  for (double& value : matrix.values) value *= 1 + share * random.uniform();
}

TEST(RanksTrilinosAgain, NewValuesStartFromTheLastOptimum) {
  Problem problem = control_on(5);
  rt::Solver solver(Config().set("preconditioner.type", "direct"));
  EXPECT_EQ(solver.resolve(on_maps(problem)).result.rung, Rung::cold_start);
  Random random(1);
  for (int step = 0; step < 3; ++step) {
    perturb(problem.a, random, 1e-4);
    for (double& value : problem.q.values) value *= 1.001;
    const Result result = gathered(solver.resolve(on_maps(problem)));
    EXPECT_TRUE(is_optimum(problem, result, solve(problem).objective));
    EXPECT_EQ(result.rung, Rung::kept_factor);
  }
}

TEST(RanksTrilinosAgain, OtherMapsStartCold) {
  const Config config = Config().set("ipm.method", "interior_point");
  rt::Solver solver(config);
  const rt::Solution first = solver.solve(on_maps(plant_optimum(1).problem));
  const auto [problem, objective] = plant_optimum(1, {.variables = 31});
  const rt::Problem larger = on_maps(problem);
  const rt::Solution second = solver.resolve(larger);
  EXPECT_TRUE(is_optimum(problem, gathered(second), objective));
  EXPECT_EQ(second.result.rung, Rung::cold_start);
  EXPECT_EQ(rt::Solver(config).solve(on_maps(problem), second).result.rung, Rung::warm_start);
  EXPECT_EQ(error_of([&] { solver.solve(larger, first); }),
            "the map of the start's x differs from the map of c");
}

TEST(RanksTrilinosAgain, AnAdjointMatchesCentralDifferences) {
  Problem problem = plant_optimum(5, {.rows = 8, .rank = 1}).problem;
  Random random(4);
  const Column weights = random_dense(random, problem.columns(), 1);
  const Column of_costs = random_dense(random, problem.columns(), 1);
  const Column of_sides = random_dense(random, problem.rows(), 1);
  const auto loss_at = [&](double step) {
    Problem moved = problem;
    for (Index j = 0; j < problem.columns(); ++j) moved.c[j] += step * of_costs[j];
    for (Index i = 0; i < problem.rows(); ++i) {
      moved.row_lower[i] += step * of_sides[i];
      moved.row_upper[i] += step * of_sides[i];
    }
    return weights.dot(as_column(solve(moved, "ipm: {polish: always}").x));
  };
  const rt::Problem given = on_maps(problem);
  rt::Solver solver;
  EXPECT_THAT(error_of([&] { solver.adjoint({}); }), HasSubstr("nothing has been solved"));
  solver.solve(given);
  const rt::Gradient gradient = solver.adjoint({.x = on_map(weights, given.c->getMap())});
  ASSERT_TRUE(gradient.report.differentiable());
  EXPECT_EQ(gradient.c->getMap(), given.c->getMap());
  const double slope = of_costs.dot(as_column(values_of(*gradient.c))) +
                       of_sides.dot(as_column(values_of(*gradient.row_lower)) +
                                    as_column(values_of(*gradient.row_upper)));
  const double difference = (loss_at(1e-5) - loss_at(-1e-5)) / 2e-5;
  EXPECT_GT(std::abs(difference), 1e-2);
  EXPECT_NEAR(slope, difference, 1e-5 * std::abs(difference));
  EXPECT_EQ(error_of([&] { solver.adjoint({.x = given.row_lower}); }),
            "the map of the loss gradient's x differs from the map of c");
}

TEST(RanksTrilinosAgain, AKktSolverKeepsItsSeedThroughNewValues) {
  if (!is_built("muelu")) GTEST_SKIP();
  Problem problem = control_on(8);
  const rt::Problem first = on_maps(problem);
  rt::KktSolver kkt(
      first.q, first.a,
      Config::from_yaml("preconditioner: {type: control, factorization: {type: muelu}, "
                        "refresh: {type: cost}}"));
  const rt::Vector theta1(first.a->getDomainMap());
  const rt::Vector theta2(first.a->getRangeMap());
  Random random(2);
  for (const Action expected : {Action::incomplete, Action::reuse, Action::reuse}) {
    ASSERT_TRUE(kkt.prepare(theta1, theta2));
    rt::Vector x(theta1.getMap());
    rt::Vector y(theta2.getMap());
    EXPECT_EQ(kkt.solve(*first.c, theta2, x, y, 1e-9).outcome, KrylovOutcome::converged);
    EXPECT_EQ(kkt.report().action, expected);
    const Column residual = to_dense(problem.a, problem.rows()) * as_column(values_of(x));
    EXPECT_LE(residual.cwiseAbs().maxCoeff(), 1.01e-9 * first.c->normInf());
    perturb(problem.a, random, 1e-4);
    kkt.update(first.q, on_maps(problem).a);
  }
}

TEST(RanksTrilinosAgain, AnOuterMethodLearnsThatItMustRegularise) {
  // The row holds the second variable, so of the two negative curvatures only the third counts.
  const Dense q = Eigen::Vector4d(2, -5, -1, 3).asDiagonal();
  const Dense a = Eigen::RowVector4d(0, 1, 0, 0);
  const auto variables = scattered(4);
  const auto rows = scattered(1);
  rt::KktSolver kkt(
      on_maps(by_columns(q), variables, variables), on_maps(by_columns(a), rows, variables),
      Config::from_yaml("preconditioner: {type: direct, factorization: {type: ldl}}"));
  for (const double shift : {0.5, 1.5}) {
    ASSERT_TRUE(kkt.prepare(*on_map(Column::Constant(4, shift), variables), rt::Vector(rows)));
    EXPECT_EQ(kkt.inertia(), (shift < 1 ? Inertia{3, 2} : Inertia{4, 1}));
    rt::Vector x(variables);
    rt::Vector y(rows);
    kkt.solve(*on_map(Column::Ones(4), variables), rt::Vector(rows), x, y);
    const std::optional<double> curvature = kkt.negative_curvature(x);
    ASSERT_EQ(curvature.has_value(), shift < 1);
    const Column direction = as_column(values_of(x));
    EXPECT_NEAR(direction[1], 0, 1e-6);
    if (curvature) {
      EXPECT_NEAR(*curvature, direction.dot(q * direction) + shift, 1e-6);
    }
  }
}

}  // namespace
}  // namespace reschur::test::again
