#include "trilinos/scattered.hpp"

namespace reschur::test {
namespace {

TEST(RanksTrilinos, SolvesAQpOnTheCallersMaps) {
  const auto [problem, objective] = plant_optimum(1, {.reducible = true});
  const rt::Problem given = on_maps(problem);
  rt::Solution solution = rt::solve(given);
  EXPECT_EQ(solution.x->getMap(), given.c->getMap());
  solution.result.x = values_of(*solution.x);
  solution.result.y = values_of(*solution.y);
  solution.result.z = values_of(*solution.z);
  EXPECT_TRUE(is_optimum(problem, solution.result, objective));
}

TEST(RanksTrilinos, NeedsOnlyTheCosts) {
  const auto map = scattered(2);
  const rt::Solution solution = rt::solve(
      {.c = on_map(std::vector{1.0, 2.0}, map), .lower = on_map(std::vector{3.0, 4.0}, map)});
  EXPECT_EQ(solution.result.objective, 11);
  EXPECT_TRUE(solution.y.is_null());
}

TEST(RanksTrilinos, RefusesBadInputOnEveryRank) {
  Problem problem = plant_optimum(2).problem;
  rt::Problem mismatched = on_maps(problem);
  mismatched.lower = mismatched.row_lower;
  EXPECT_EQ(error_of([&] { rt::solve(mismatched); }), "the map of lower differs from the map of c");
  rt::Problem unfinished = on_maps(problem);
  unfinished.q = rcp(new rt::Matrix(unfinished.c->getMap(), 1));
  EXPECT_EQ(error_of([&] { rt::solve(unfinished); }), "Q must be fill-complete");
  // Tpetra lets one rank alone open a matrix again.
  const auto reopened = on_maps(problem.a, scattered(problem.rows()), scattered(problem.columns()));
  if (is_last_rank()) reopened->resumeFill();
  unfinished = on_maps(problem);
  unfinished.a = reopened;
  EXPECT_EQ(error_of([&] { rt::solve(unfinished); }), "A must be fill-complete");
  EXPECT_EQ(error_of([&] { rt::KktSolver(unfinished.q, reopened); }), "A must be fill-complete");
  rt::Problem uneven = on_maps(problem);
  if (ranks().is_distributed()) {
    if (is_last_rank()) uneven.q.reset();
    EXPECT_EQ(error_of([&] { rt::solve(uneven); }), "Q is null on some ranks only");
    const auto shared =
        rcp(new rt::Map(3, 0, uneven.c->getMap()->getComm(), Tpetra::LocallyReplicated));
    EXPECT_EQ(error_of([&] { rt::solve({.c = rcp(new rt::Vector(shared))}); }),
              "the map of c must give each entry to exactly one rank");
  }
  problem.c[4] = NAN;
  EXPECT_EQ(error_of([&] { rt::solve(on_maps(problem)); }), "the cost of variable 43 is nan");
}

TEST(RanksTrilinos, KktSolverAndItsOperatorsMatchDenseAlgebra) {
  Random random(3);
  const DenseKkt dense(random, 20, 8, 3);
  const auto variables = scattered(20);
  const auto rows = scattered(8);
  const Column rhs = random_dense(random, 28, 1);
  const auto rhs_x = on_map(Column(rhs.head(20)), variables);
  const auto rhs_y = on_map(Column(rhs.tail(8)), rows);
  rt::Vector x(variables);
  rt::Vector y(rows);
  const auto stacked = [&] {
    std::vector<double> values = values_of(x);
    std::ranges::copy(values_of(y), std::back_inserter(values));
    return Column(Eigen::Map<Column>(values.data(), 28));
  };
  for (const std::string& type : builtin_names("preconditioner")) {
    rt::KktSolver kkt(on_maps(by_columns(dense.q), variables, variables),
                      on_maps(by_columns(1.1 * dense.a), rows, variables),
                      Config().set("preconditioner.type", type));
    kkt.update(on_maps(by_columns(dense.q), variables, variables),
               on_maps(by_columns(dense.a), rows, variables));
    ASSERT_TRUE(kkt.prepare(*on_map(dense.theta1, variables), *on_map(dense.theta2, rows)));
    // Diagonals that are refused leave the system as it was.
    const Column doubled = 2 * dense.theta1;
    const auto spoilt = on_map(std::vector<double>(8, NAN), rows);
    EXPECT_THAT(error_of([&] { kkt.prepare(*on_map(doubled, variables), *spoilt); }),
                HasSubstr("theta2 is negative, infinite or NaN"));
    EXPECT_EQ(kkt.solve(*rhs_x, *rhs_y, x, y, 1e-11).outcome, KrylovOutcome::converged);
    EXPECT_LT(relative_error(dense.matrix() * stacked(), rhs), 1e-10) << type;

    const auto in = kkt.join(*rhs_x, *rhs_y);
    const auto out = kkt.join(*rhs_x, *rhs_y);
    kkt.matrix()->apply(*in, *out, Teuchos::NO_TRANS, 2, -1);
    kkt.split(*out, x, y);
    EXPECT_LT(relative_error(stacked(), 2 * dense.matrix() * rhs - rhs), 1e-13);
    // All but the roughest preconditioners have the constraint rows of K, the incomplete one
    // nearly.
    if (type.ends_with("diagonal") || type == "control" || type == "multigrid") continue;
    kkt.preconditioner()->apply(*in, *out);
    kkt.split(*out, x, y);
    EXPECT_LT(relative_error(dense.matrix().bottomRows(8) * stacked(), rhs.tail(8)),
              type == "inexact" ? 0.3 : 1e-7)
        << type;
  }
}

/// For that matrix, with or without following shifts.
rt::OwnSeed exact_seed(const Dense& k, bool follows) {
  const auto map = scattered(static_cast<int>(k.rows()));
  rt::OwnSeed seed{on_maps(by_columns(k), map, map), rcp(new DenseOperator(inverse(k), map, map))};
  if (!follows) return seed;
  seed.shifted = [k, map](const rt::Vector& shift) {
    std::vector<double> values = values_of(shift);
    return rcp(new DenseOperator(inverse(k + Dense(as_column(values).asDiagonal())), map, map));
  };
  return seed;
}

TEST(RanksTrilinos, TheApplicationsOperatorIsTheSeed) {
  const Dense k = laplacian_on(4);
  for (const Problem& problem : {obstacle_on(4), control_on(4)}) {
    const double objective = solve(problem).objective;
    for (const bool follows : {false, true}) {
      const Result result = rt::solve_with_seed(on_maps(problem), exact_seed(k, follows)).result;
      EXPECT_EQ(result.status, Status::optimal);
      EXPECT_NEAR(result.objective, objective, 1e-7);
      EXPECT_EQ(result.totals.factorizations, 0);
      // With the shift and without rows, the seed is the matrix itself, whatever the scaling.
      if (follows && problem.rows() == 0) {
        EXPECT_LE(result.totals.krylov_iterations, 4 * (result.totals.ip_iterations + 1));
      }
    }
  }
}

TEST(RanksTrilinos, AFaultySeedIsOneErrorOnAllRanks) {
  const rt::Problem problem = on_maps(obstacle_on(3));
  const auto error_under = [&](const rt::OwnSeed& seed) {
    return error_of([&] { rt::solve_with_seed(problem, seed); });
  };
  EXPECT_THAT(error_under(exact_seed(laplacian_on(2), false)), HasSubstr("on the map of c"));
  EXPECT_THAT(error_under(exact_seed(-laplacian_on(3), false)), HasSubstr("must be positive"));
  rt::OwnSeed seed = exact_seed(laplacian_on(3), false);
  seed.shifted = [inverse = seed.inverse](const rt::Vector& /*shift*/) {
    if (ranks().rank() == ranks().size() - 1) throw std::runtime_error("no hierarchy");
    return inverse;
  };
  EXPECT_EQ(error_under(seed), "no hierarchy");
  const auto failing = rcp(new DenseOperator(laplacian_on(3), scattered(27), scattered(27)));
  failing->products_left = 2;
  EXPECT_EQ(error_under({seed.matrix, failing}), "the seed's operator failed: worn out");
  EXPECT_EQ(error_under({seed.matrix}), "the seed's operator is null");
}

TEST(Trilinos, AParameterListIsAConfiguration) {
  Teuchos::ParameterList list;
  list.sublist("ipm").set("tolerance", 1.25e-7).set("presolve", false).set("max_iterations", 7);
  list.sublist("preconditioner").set("type", "exact");
  const Config config = Solver(rt::to_config(list), make_registry()).config();
  EXPECT_THAT(config.to_yaml(),
              AllOf(HasSubstr("tolerance: 1.25e-07"), HasSubstr("presolve: false"),
                    HasSubstr("max_iterations: 7"), HasSubstr("type: exact")));
  list.set("thread", 2).set("plugins", Teuchos::Array<std::string>(1, "/a.so"));
  EXPECT_THAT(rt::to_config(list).plugins(), ElementsAre("/a.so"));
  EXPECT_THAT(error_of([&] { const Solver solver(rt::to_config(list), make_registry()); }),
              HasSubstr("parameter list: thread: unknown key"));
}

}  // namespace
}  // namespace reschur::test
