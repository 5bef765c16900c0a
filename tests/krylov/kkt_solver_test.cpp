#include "support/dense.hpp"

namespace reschur::test {
namespace {

struct Solved {
  KrylovResult result;
  /// The largest entry of the true residual.
  double residual;
};

Solved solve_with(KktSolver& solver, const DenseKkt& kkt, Random& random, double tolerance) {
  const Column rhs = random_dense(random, static_cast<int>(kkt.a.rows() + kkt.a.cols()), 1);
  KktVector solution = solver.system().make_vector();
  KktVector tolerances = solution;
  tolerances.fill(tolerance);
  const KrylovResult result = solver.solve(to_blocks(rhs, solver.system()), tolerances, solution);
  return {result, (rhs - kkt.matrix() * to_stacked(solution)).cwiseAbs().maxCoeff()};
}

std::vector<std::string> all_methods() {
  std::vector<std::string> methods = builtin_names("krylov");
  if (!is_built("belos")) return methods;
  const Registry registry = make_registry();
  for (const auto& choice : registry.find("krylov", "belos")->options[0].choices)
    methods.push_back("belos, method: " + choice);
  methods.emplace_back("belos, parameters: {Num Blocks: 15, Orthogonalization: IMGS}");
  return methods;
}

class RanksKrylov : public ::testing::TestWithParam<std::string> {};

TEST_P(RanksKrylov, SolvesASequenceUnderEveryPreconditioner) {
  for (const std::string& preconditioner : builtin_names("preconditioner")) {
    if (preconditioner == "primal_diagonal" && GetParam() != "cg") continue;
    Random random(1);
    DenseKkt kkt(random, 50, 20, 8);
    KktSolver solver = make_kkt_solver("{krylov: {type: " + GetParam() +
                                       "}, preconditioner: {type: " + preconditioner + "}}");
    for (int step = 0; step < 3; ++step, kkt.drift(random, 1)) {
      ASSERT_TRUE(kkt.prepare(solver));
      const Solved solved = solve_with(solver, kkt, random, 1e-9);
      EXPECT_EQ(solved.result.outcome, KrylovOutcome::converged) << preconditioner;
      EXPECT_LE(solved.residual, 1.001e-9) << preconditioner;
    }
  }
}

/// Gives the same value for every entry.
struct Broken : Preconditioner {
  explicit Broken(const Options& options) : value(options.flag("nan") ? NAN : 0) {}
  void attach(const KktSystem& /*system*/, Change /*change*/) override {}
  Preparation prepare() override { return {.action = Action::reuse}; }
  void apply(const KktVector& /*residual*/, KktVector& result) override { result.fill(value); }
  double value;
};

TEST_P(RanksKrylov, ABreakdownIsAnOutcome) {
  Registry registry = make_registry();
  registry.add<Broken>("broken", "", {Option::flag("nan", false, "")});
  for (const std::string nan : {"false", "true"}) {
    Random random(2);
    const DenseKkt kkt(random, 12, 5, 0);
    KktSolver solver = make_kkt_solver("{max_krylov_iterations: 20, krylov: {type: " + GetParam() +
                                           "}, preconditioner: {type: broken, nan: " + nan + "}}",
                                       registry);
    ASSERT_TRUE(kkt.prepare(solver));
    const Solved solved = solve_with(solver, kkt, random, 1e-9);
    EXPECT_NE(solved.result.outcome, KrylovOutcome::converged);
    EXPECT_LE(solved.residual, 1);  // No worse than zero.
  }
}

INSTANTIATE_TEST_SUITE_P(All, RanksKrylov, ::testing::ValuesIn(all_methods()), test_name);

TEST(KktSolver, ChecksAClaimOfConvergence) {
  struct Liar : KrylovMethod {
    KrylovResult solve(const KktSystem& /*system*/, Preconditioner& /*preconditioner*/,
                       const KktVector& /*rhs*/, const KrylovGoal& /*goal*/,
                       KktVector& solution) override {
      solution.fill(0);
      return {KrylovOutcome::converged, 1};
    }
  };
  Registry registry = make_registry();
  registry.add<Liar>("liar", "");
  Random random(3);
  DenseKkt kkt(random, 30, 10, 0);
  kkt.q = Dense::Ones(30, 30) * 100;
  KktSolver solver =
      make_kkt_solver("{krylov: {type: liar}, preconditioner: {type: exact}}", registry);
  ASSERT_TRUE(kkt.prepare(solver));
  EXPECT_EQ(solve_with(solver, kkt, random, 1e-9).result.outcome, KrylovOutcome::stalled);
}

/// It is prepared, with an old seed that is too poor for its limit of three iterations.
KktSolver with_stale_seed(DenseKkt& kkt, Random& random) {
  KktSolver solver = make_kkt_solver(
      "{max_krylov_iterations: 3, preconditioner: {type: low_rank, refresh: {type: fixed}, "
      "update_rule: {rank: 0}}}");
  EXPECT_TRUE(kkt.prepare(solver));
  kkt.drift(random, 2);
  EXPECT_TRUE(kkt.prepare(solver));
  return solver;
}

TEST(RanksKktSolver, ASolveThatReachesItsLimitGetsANewSeedAtOnce) {
  Random random(4);
  DenseKkt kkt(random, 50, 20, 0, 0);
  KktSolver solver = with_stale_seed(kkt, random);
  EXPECT_EQ(solver.report().action, Action::reuse);
  EXPECT_LE(solve_with(solver, kkt, random, 1e-9).residual, 1e-9);
  EXPECT_EQ(solver.report().action, Action::factor);
  EXPECT_EQ(solver.report().factorizations, 1);
}

TEST(RanksKktSolver, ASolveThatReachesItsOwnLimitKeepsTheSeed) {
  Random random(4);
  DenseKkt kkt(random, 50, 20, 0, 0);
  KktSolver solver = with_stale_seed(kkt, random);
  const auto solve_within = [&](int iterations) {
    KktVector solution = solver.system().make_vector();
    KktVector rhs = solution;
    KktVector tolerances = solution;
    rhs.fill(1);
    tolerances.fill(1e-6);
    return solver.solve_within(iterations, rhs, tolerances, solution);
  };
  const KrylovResult cut_short = solve_within(2);
  EXPECT_EQ(cut_short.outcome, KrylovOutcome::iteration_limit);
  EXPECT_EQ(cut_short.iterations, 2);
  EXPECT_EQ(solver.report().action, Action::reuse);
  EXPECT_EQ(solve_within(50).outcome, KrylovOutcome::converged);
  EXPECT_EQ(solver.report().action, Action::factor);
}

TEST(RanksKktSolver, ItsMonitorSeesEachAttemptWithItsTrueResiduals) {
  Random random(4);
  DenseKkt kkt(random, 50, 20, 0, 0);
  KktSolver solver = with_stale_seed(kkt, random);
  std::vector<KktAttempt> seen;
  solver.set_monitor([&](const KktAttempt& attempt) { seen.push_back(attempt); });
  Random same = random;
  const double largest = random_dense(same, 70, 1).cwiseAbs().maxCoeff();
  const Solved solved = solve_with(solver, kkt, random, 1e-6);
  solve_with(solver, kkt, random, 1e-6);

  ASSERT_EQ(seen.size(), 3U);
  EXPECT_THAT((std::array{seen[0].solve, seen[1].solve, seen[2].solve}), ElementsAre(1, 1, 2));
  EXPECT_THAT((std::array{seen[0].number, seen[1].number, seen[2].number}), ElementsAre(1, 2, 1));
  EXPECT_EQ(seen[0].action, Action::reuse);
  EXPECT_EQ(seen[0].result.outcome, KrylovOutcome::iteration_limit);
  EXPECT_DOUBLE_EQ(seen[0].initial_residual, largest / 1e-6);
  EXPECT_DOUBLE_EQ(seen[1].initial_residual, seen[0].final_residual);
  EXPECT_EQ(seen[1].action, Action::factor);
  EXPECT_NEAR(seen[1].final_residual, solved.residual / 1e-6, 1e-5);
  EXPECT_EQ(seen[0].result.iterations + seen[1].result.iterations, solved.result.iterations);
}

TEST(RanksKktSolver, NeedsPreparingAfterEveryAttach) {
  Random random(6);
  const DenseKkt first(random, 12, 5, 2);
  DenseKkt other_values = first;
  other_values.a *= 2;
  for (const DenseKkt& next : {first, other_values, DenseKkt(random, 20, 9, 0)}) {
    KktSolver solver = make_kkt_solver("preconditioner: {type: exact}");
    ASSERT_TRUE(first.prepare(solver));
    solver.attach({spread(next.q), spread(next.a)});
    ASSERT_THAT(error_of([&] { solve_with(solver, next, random, 1e-9); }), HasSubstr("prepare()"));
    ASSERT_TRUE(next.prepare(solver));
    EXPECT_LE(solve_with(solver, next, random, 1e-9).residual, 1.001e-9);
  }
}

TEST(KktSolver, RefusesMisuse) {
  KktSolver solver = make_kkt_solver("");
  EXPECT_THAT(error_of([&] { solver.prepare(); }), HasSubstr("no matrices"));
  Random random(5);
  DenseKkt kkt(random, 6, 2, 0);
  kkt.theta1[3] = -1;
  EXPECT_THAT(error_of([&] { kkt.prepare(solver); }), HasSubstr("negative"));
  EXPECT_THAT(error_of([&] { solve_with(solver, kkt, random, 1); }), HasSubstr("prepare()"));
}

}  // namespace
}  // namespace reschur::test
