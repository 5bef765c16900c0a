#include "reschur/preconditioners/reduction.hpp"
#include "support/dense.hpp"

namespace reschur::test::primal {
namespace {

constexpr int kept = 6;

/// Six coupled variables; then slacks, of which two share a row; then links, whose two rows are far
/// apart; and last a column of two entries in rows that are not multiples.
DenseKkt foldable(Random& random) {
  DenseKkt kkt(random, 14, 10, 10);
  Dense q = Dense::Zero(14, 14);
  const Dense root = random_dense(random, kept, kept);
  q.topLeftCorner(kept, kept) = root * root.transpose();
  q(6, 6) = q(11, 11) = 2;
  kkt.q = q;
  kkt.a.setZero();
  kkt.a.leftCols(kept) = random_dense(random, 10, kept);
  for (const auto& [row, column] : {std::pair{3, 6}, {4, 7}, {4, 8}, {0, 9}})
    kkt.a(row, column) = random.uniform(1, 2);
  for (int k = 0; k < 3; ++k) {
    kkt.a.row(9 - k).head(kept) = (k - 0.7) * kkt.a.row(k).head(kept);
    kkt.a(k, 10 + k) = 1;
    kkt.a(9 - k, 10 + k) = -2;
  }
  kkt.a(5, 13) = kkt.a(6, 13) = 1;
  kkt.theta2.segment(3, 2).setZero();
  return kkt;
}

TEST(RanksPrimal, FoldsSlacksAndLinksAndStillInvertsK) {
  Random random(1);
  DenseKkt kkt = foldable(random);
  const KktSystem system(spread(kkt.q), spread(kkt.a));
  const Options options({}, {Option::component("reduction", "primal", "")}, make_registry());
  EXPECT_EQ(options.create<Reduction>()->form(system).layout().global_size(), kept + 1);

  KktSolver solver = make_kkt_solver("preconditioner: {type: primal, refresh: {type: always}}");
  for (int step = 0; step < 3; ++step, kkt.drift(random, 1)) {
    ASSERT_TRUE(kkt.prepare(solver));
    EXPECT_LT(relative_error(inverse_preconditioner(solver), inverse(kkt.matrix())), 1e-9);
  }
}

TEST(RanksPrimal, ConjugateGradientsEndWithinTheReducedSize) {
  Random random(2);
  const DenseKkt kkt = foldable(random);
  KktSolver solver =
      make_kkt_solver("preconditioner: {type: primal_diagonal, update_rule: {rank: 0}}");
  ASSERT_TRUE(kkt.prepare(solver));
  const Column rhs = random_dense(random, 24, 1);
  KktVector solution = solver.system().make_vector();
  KktVector tolerances = solution;
  tolerances.fill(1e-7);
  const KrylovResult result = solver.solve(to_blocks(rhs, solver.system()), tolerances, solution);
  EXPECT_EQ(result.outcome, KrylovOutcome::converged);
  EXPECT_LE(result.iterations, kept + 2);
  EXPECT_LE((kkt.matrix() * to_stacked(solution) - rhs).cwiseAbs().maxCoeff(), 1e-7);
}

}  // namespace
}  // namespace reschur::test::primal
