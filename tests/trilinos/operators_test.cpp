#include "trilinos/scattered.hpp"

namespace reschur::test::operators {
namespace {

/// Q is approximated by its diagonal, and A by entries that are each off by some per cent.
struct Posed {
  explicit Posed(const Problem& problem, bool has_q = true, bool has_a = true)
      : given(on_maps(problem)) {
    const auto variables = given.c->getMap();
    const auto rows = given.a->getRangeMap();
    q = rcp(new DenseOperator(to_dense(problem.q, problem.columns()), variables, variables));
    a = rcp(new DenseOperator(to_dense(problem.a, problem.rows()), rows, variables));
    if (has_q) {
      given.operators.q = q;
      given.q = rt::diagonal_matrix(*on_map(Column(q->matrix.diagonal()), variables));
    }
    if (!has_a) return;
    Random random(1);
    CompressedMatrix rough = problem.a;
    for (double& value : rough.values) value *= 1 + 0.03 * random.uniform();
    given.operators.a = a;
    given.a = on_maps(rough, rows, variables);
  }

  rt::Problem given;
  RCP<DenseOperator> q;
  RCP<DenseOperator> a;
};

TEST(RanksTrilinosOperators, ThePlantedOptimumIsThatOfTheOperators) {
  for (unsigned seed = 1; seed <= 9; ++seed) {
    auto [problem, objective] = plant_optimum(seed, {.rank = seed % 2 == 0 ? 1 : 0.5});
    if (seed > 6) {
      problem.sense = Sense::maximize;
      for (auto* values : {&problem.c, &problem.q.values}) {
        for (double& value : *values) value = -value;
      }
      problem.constant = -problem.constant;
      objective = -objective;
    }
    const Result result = gathered(rt::solve(Posed(problem, seed % 3 != 1, seed % 3 != 2).given));
    EXPECT_TRUE(is_optimum(problem, result, objective)) << seed;
    EXPECT_THAT(notes(result), HasSubstr("is an operator, so there is no presolve"));
  }
}

TEST(RanksTrilinosOperators, MayChangeBetweenSolvesWhileTheirMatricesStay) {
  Problem problem = control_on(3);
  Posed posed(problem);
  rt::Solver solver;
  solver.solve(posed.given);
  for (double& value : problem.a.values) value *= 1.01;
  posed.a->matrix *= 1.01;
  posed.a->transposed *= 1.01;
  const Result result = gathered(solver.resolve(posed.given));
  EXPECT_TRUE(is_optimum(problem, result, solve(problem).objective));
  EXPECT_EQ(result.rung, Rung::kept_factor);

  rt::Solver assembled;
  assembled.solve(on_maps(problem));
  const rt::LossGradient loss{.x = posed.given.c};
  EXPECT_LT(relative_error(as_column(values_of(*solver.adjoint(loss).c)),
                           as_column(values_of(*assembled.adjoint(loss).c))),
            1e-6);
}

TEST(RanksTrilinosOperators, NoClaimRestsOnAnApproximation) {
  const Problem infeasible = plant_infeasible(1);
  EXPECT_EQ(rt::solve(Posed(infeasible, true, false).given).result.status,
            Status::primal_infeasible);
  const Problem unbounded = add_ray(plant_optimum(1).problem, 1);
  for (const Problem& problem : {infeasible, unbounded}) {
    const Config brief =
        Config().set("ipm.max_iterations", "30").set("max_krylov_iterations", "60");
    const Result result = rt::solve(Posed(problem).given, brief).result;
    EXPECT_GT(result.status, Status::dual_infeasible);
    EXPECT_THAT(notes(result), HasSubstr("no proof that the model is infeasible or unbounded"));
  }
  // By its approximation, the row x₀ + x₁ = 1 would be 0 = 1.
  const Problem problem{.q = by_columns(Dense::Identity(2, 2)),
                        .c = {0, 0},
                        .a = by_columns(Dense::Ones(1, 2)),
                        .row_lower = {1},
                        .row_upper = {1},
                        .lower = {-9, -9},
                        .upper = {9, 9}};
  Posed posed(problem);
  posed.given.a = on_maps(by_columns(Dense::Zero(1, 2)), scattered(1), scattered(2));
  EXPECT_TRUE(is_optimum(problem, gathered(rt::solve(posed.given)), 0.25));
}

TEST(RanksTrilinosOperators, AQThatIsNotConvexIsRefusedWhateverItsApproximation) {
  const Posed posed(plant_optimum(2).problem);
  EXPECT_THAT(notes(rt::solve(posed.given).result),
              HasSubstr("not proved that the objective is convex: Q is an operator"));
  posed.q->matrix.diagonal().array() -= 0.1;
  EXPECT_THAT(error_of([&] { rt::solve(posed.given); }), HasSubstr("the objective is not convex"));
}

TEST(RanksTrilinosOperators, AFaultIsOneErrorOnAllRanks) {
  const Problem problem = plant_optimum(3).problem;
  const auto error_after = [&](const std::function<void(Posed&)>& spoil,
                               const char* preset = "default") {
    Posed posed(problem);
    spoil(posed);
    return error_of([&] { rt::solve(posed.given, Config::preset(preset)); });
  };
  EXPECT_THAT(error_after([](Posed& p) { p.given.q.reset(); }), HasSubstr("Q needs a matrix"));
  EXPECT_THAT(error_after([](Posed& p) { p.given.a.reset(); }), HasSubstr("A needs a matrix"));
  EXPECT_EQ(error_after([](Posed& p) { p.given.operators.q = p.a; }),
            "the range map of the operator Q differs from the map of c");
  EXPECT_EQ(error_after([](Posed& p) { p.q->matrix(0, 1) += 1; }),
            "the operator Q is not symmetric");
  EXPECT_THAT(error_after([](Posed& p) { p.q->matrix(0, 0) = NAN; }), HasSubstr("not finite"));
  EXPECT_EQ(error_after([](Posed& p) { p.a->transposed = Dense(); }),
            "the operator A has no transposed product");
  EXPECT_THAT(error_after([](Posed& p) { p.a->transposed *= -1; }),
              HasSubstr("that is not its transpose's"));
  for (const char* preset : {"default", "trilinos"}) {
    for (const int products : {0, 1, 7, 30, 51}) {
      EXPECT_EQ(error_after([&](Posed& p) { p.a->products_left = products; }, preset),
                "the operator A failed: worn out");
    }
  }

  const Posed posed(problem);
  rt::Solver solver;
  posed.q->products_left = 40;
  EXPECT_EQ(error_of([&] { solver.solve(posed.given); }), "the operator Q failed: worn out");
  posed.q->products_left = -1;
  EXPECT_EQ(solver.resolve(posed.given).result.status, Status::optimal);
}

TEST(RanksTrilinosOperators, AKktSolverSolvesWithThem) {
  Random random(3);
  const DenseKkt dense(random, 20, 8, 3);
  const Posed posed({.q = by_columns(dense.q),
                     .c = std::vector(20, 0.0),
                     .a = by_columns(dense.a),
                     .row_lower = std::vector(8, 0.0),
                     .row_upper = std::vector(8, 0.0),
                     .lower = std::vector(20, 0.0),
                     .upper = std::vector(20, 0.0)});
  const Column rhs = random_dense(random, 28, 1);
  for (const std::string& type : builtin_names("preconditioner")) {
    // With equalities, these rough primal forms need conjugate gradients on the primal matrix.
    if (type == "primal_diagonal" || type == "multigrid") continue;
    rt::KktSolver kkt(posed.given.q, posed.given.a, posed.given.operators,
                      Config().set("preconditioner.type", type));
    rt::Vector x(scattered(20));
    rt::Vector y(scattered(8));
    ASSERT_TRUE(kkt.prepare(*on_map(dense.theta1, x.getMap()), *on_map(dense.theta2, y.getMap())));
    EXPECT_EQ(kkt.inertia(), std::nullopt);
    const KrylovResult result = kkt.solve(*on_map(Column(rhs.head(20)), x.getMap()),
                                          *on_map(Column(rhs.tail(8)), y.getMap()), x, y, 1e-11);
    EXPECT_EQ(result.outcome, KrylovOutcome::converged) << type;
    Column solution(28);
    solution << as_column(values_of(x)), as_column(values_of(y));
    EXPECT_LT(relative_error(dense.matrix() * solution, rhs), 1e-10) << type;
  }
}

}  // namespace
}  // namespace reschur::test::operators
