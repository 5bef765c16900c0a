// A factor of K from one active set to the next, and from one Q and A to the next.

#include "support/dense.hpp"

namespace reschur::test::jumps {
namespace {

/// Its factor costs many solves, so that it is worth keeping.
class RanksJumps : public ::testing::Test {
 public:
  RanksJumps() { EXPECT_TRUE(kkt.prepare(solver)); }

  /// Returns the Krylov iterations.
  int expect_solution() {
    const Column rhs = random_dense(random, size, 1);
    const KktVector blocks = to_blocks(rhs, solver.system());
    KktVector solution = solver.system().make_vector();
    KktVector tolerances = solution;
    tolerances.fill(1e-8);
    const int iterations = solver.solve(blocks, tolerances, solution).iterations;
    EXPECT_LT(relative_error(kkt.matrix() * to_stacked(solution), rhs), 1e-7);
    return iterations;
  }

  static constexpr int size = 700;
  Random random{1};
  DenseKkt kkt{random, 400, 300, 100};
  KktSolver solver = make_kkt_solver("preconditioner: {type: direct}");
};

TEST_F(RanksJumps, AreCorrectedExactlyAndCanBeTakenBack) {
  for (const auto& [factor, rank] : {std::pair{1e6, 2}, {1e-6, 0}}) {
    kkt.theta1[7] *= factor;
    kkt.theta2[3] *= factor;
    ASSERT_TRUE(kkt.prepare(solver));
    EXPECT_EQ(solver.report().factorizations, 0);
    EXPECT_EQ(solver.report().rank, rank);
    EXPECT_LE(expect_solution(), 2);
  }
  kkt.drift(random, 0.1);
  ASSERT_TRUE(kkt.prepare(solver));
  EXPECT_EQ(solver.report().factorizations, 1);
}

TEST_F(RanksJumps, NewValuesKeepTheSeedIfTheyAreNear) {
  solver = make_kkt_solver("preconditioner: {type: low_rank, refresh: {type: fixed}}");
  ASSERT_TRUE(kkt.prepare(solver));
  kkt.a *= 1.01;
  ASSERT_TRUE(kkt.prepare(solver));
  expect_solution();
  EXPECT_EQ(solver.report().factorizations, 0);
  kkt.a *= 3;
  ASSERT_TRUE(kkt.prepare(solver));
  EXPECT_EQ(solver.report().factorizations, 1);
  expect_solution();
}

TEST_F(RanksJumps, SeveralRightSidesShareAPassThroughTheFactor) {
  constexpr int count = 9;
  const Dense rhs = random_dense(random, size, count);
  std::vector<KktVector> blocks;
  blocks.reserve(count);
  for (int k = 0; k < count; ++k) blocks.push_back(to_blocks(rhs.col(k), solver.system()));
  std::vector<KktVector> solutions = blocks;
  ASSERT_TRUE(solver.solve_by_factor(blocks, solutions));
  for (int k = 0; k < count; ++k)
    EXPECT_LT(relative_error(kkt.matrix() * to_stacked(solutions[k]), rhs.col(k)), 1e-5);
}

}  // namespace
}  // namespace reschur::test::jumps
