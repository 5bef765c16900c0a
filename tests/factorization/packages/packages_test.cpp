#include "support/dense.hpp"
#include "support/meshes.hpp"

namespace reschur::test::packages {
namespace {

class RanksPackages : public ::testing::TestWithParam<std::string> {};

/// Rows for which S is the Laplacian of a path, with weights.
DenseKkt path(Random& random, int rows) {
  DenseKkt kkt(random, rows + 1, rows, 0, 0);
  kkt.q.setZero();
  kkt.a = Dense::Identity(rows, rows + 1);
  kkt.a.diagonal(1).setConstant(-1);
  return kkt;
}

Dense inverse_seed(KktSolver& solver) {
  const Index rows = solver.system().a.rows().global_size();
  return -inverse_preconditioner(solver).bottomRightCorner(rows, rows);
}

TEST_P(RanksPackages, IsDefiniteAndTheUpdateCorrectsIt) {
  Random random(1);
  DenseKkt kkt = path(random, 40);
  KktSolver solver = make_kkt_solver(
      "preconditioner: {type: low_rank, refresh: {type: fixed}, factorization: {type: " +
      GetParam() + "}}");
  ASSERT_TRUE(kkt.prepare(solver));
  const Dense seed = inverse(inverse_seed(solver));
  EXPECT_LT(relative_error(seed.transpose(), seed), 1e-9);
  EXPECT_GT(real_eigenvalues(seed)[0], 0);

  const Column before = kkt.weights();
  for (const int j : {3, 17, 30}) kkt.theta1[j] /= 1e3;
  ASSERT_TRUE(kkt.prepare(solver));
  EXPECT_EQ(solver.report().action, Action::update);
  EXPECT_EQ(solver.report().rank, 3);
  EXPECT_LT(relative_error(inverse(inverse_seed(solver)), seed + kkt.schur(kkt.weights() - before)),
            1e-8);
}

TEST_P(RanksPackages, SolvesOnAMesh) {
  for (const bool is_control : {false, true}) {
    const Problem problem = is_control ? control_on(6) : obstacle_on(8);
    const Result result = solve(problem, std::string("preconditioner: {type: ") +
                                             (is_control ? "control" : "primal") +
                                             ", factorization: {type: " + GetParam() + "}}");
    EXPECT_TRUE(is_optimum(problem, result, solve(problem).objective));
    EXPECT_EQ(result.totals.factorizations, 0);
  }
}

constexpr const char* with_a_sublist =
    "muelu, parameters: {'coarse: max size': 5, 'smoother: type': CHEBYSHEV, "
    "'smoother: params': {'chebyshev: ratio eigenvalue': 7}}";

GTEST_ALLOW_UNINSTANTIATED_PARAMETERIZED_TEST(RanksPackages);
INSTANTIATE_TEST_SUITE_P(Seeds, RanksPackages,
                         ::testing::ValuesIn(only_built(
                             {"ifpack2", "ifpack2, cycles: 3",
                              "ifpack2, method: riluk, parameters: {'fact: iluk level-of-fill': 1}",
                              "ifpack2, method: chebyshev, parameters: {'chebyshev: degree': 3}",
                              "muelu", "muelu, cycles: 2, parameters: {'coarse: max size': 5}",
                              with_a_sublist})),
                         test_name);

TEST(RanksPackageParameters, SeedsThatAreNotSymmetricServeUnderGmres) {
  const Problem problem = obstacle_on(8);
  for (const std::string& seed :
       only_built({"ifpack2, method: ilut",
                   "ifpack2, method: schwarz, parameters: {'schwarz: overlap level': 1}"})) {
    const Result result = solve(
        problem, "{krylov: {type: belos}, preconditioner: {type: primal, factorization: {type: " +
                     seed + "}}}");
    EXPECT_TRUE(is_optimum(problem, result, solve(problem).objective)) << seed;
  }
}

TEST(RanksPackageParameters, ABadOneIsAnErrorThatNamesIt) {
  if (!is_built("muelu")) GTEST_SKIP();
  const auto refusal = [](const std::string& seed) {
    return error_of([&] {
      solve(obstacle_on(5), "preconditioner: {type: primal, factorization: {type: " + seed + "}}");
    });
  };
  EXPECT_THAT(refusal("muelu, parameters: {'coarse: max sise': 5}"),
              ::testing::EndsWith(
                  "parameters.coarse: max sise: unknown key; did you mean \"coarse: max size\"?"));
  EXPECT_THAT(refusal("muelu, parameters: {max levels: 1.5}"), HasSubstr("is not a whole number"));
  EXPECT_THAT(refusal("muelu, parameters: {'smoother: params': 3}"), HasSubstr("expected keys"));
  EXPECT_THAT(refusal("muelu, parameters: {max levels: {a: 1}}"),
              HasSubstr("has a value, and no keys"));
  EXPECT_THAT(refusal("muelu, parameters: {cycle type: X}"), HasSubstr("MueLu refused"));
  EXPECT_THAT(
      refusal("ifpack2, parameters: {'relaxation: type': Gaus}"),
      AllOf(HasSubstr("Ifpack2 refused"), HasSubstr("Gaus"), ::testing::Not(HasSubstr("\n"))));
}

}  // namespace
}  // namespace reschur::test::packages
