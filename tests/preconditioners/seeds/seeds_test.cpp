// The rough seeds and Hessians, on systems for which theory says what they give.

#include "seeds/term_blocks.hpp"
#include "support/dense.hpp"

namespace reschur::test::seeds {
namespace {

Dense inverse_under(const std::string& settings, const DenseKkt& kkt, KktReport* report = nullptr) {
  KktSolver solver = make_kkt_solver("{threads: 2, preconditioner: {type: " + settings + "}}");
  EXPECT_TRUE(kkt.prepare(solver));
  if (report != nullptr) *report = solver.report();
  return inverse_preconditioner(solver);
}

DenseKkt separable(Random& random, const Dense& a) {
  const auto rows = static_cast<int>(a.rows());
  DenseKkt kkt(random, static_cast<int>(a.cols()), rows, rows, 0);
  kkt.a = a;
  return kkt;
}

TEST(RanksSeeds, DenseBlocksOfTermsAddUpAsSparseOnesDo) {
  // Two overlapping blocks, in which some rows never meet, between short columns.
  Random random(1);
  Dense a = random_dense(random, 110, 420, 0.01);
  a.block(0, 10, 70, 290) = random_dense(random, 70, 290, 0.6);
  a.block(45, 310, 50, 100) = random_dense(random, 50, 100);
  a.block(0, 10, 5, 150).setZero();
  a.block(5, 160, 5, 140).setZero();
  const DenseKkt kkt = separable(random, a);
  const Column rhs = random_dense(random, 530, 1);
  for (const std::string type : {"exact", "direct"}) {
    KktSolver solver = make_kkt_solver("{threads: 2, preconditioner: {type: " + type + "}}");
    ASSERT_TRUE(kkt.prepare(solver));
    KktVector solution = solver.system().make_vector();
    solver.precondition(to_blocks(rhs, solver.system()), solution);
    EXPECT_LT(relative_error(kkt.matrix() * to_stacked(solution), rhs), 1e-10) << type;
  }
}

TEST(Seeds, TermsWithARowEachOfTheirOwnAreAddedUpInSmallerBlocks) {
  Random random(1);
  Dense a(340, 300);
  a << random_dense(random, 40, 300), Dense::Identity(300, 300);
  const SparseMatrix terms = spread(a.transpose());
  EXPECT_GT(find_term_blocks(terms, {}).size(),
            find_term_blocks(terms, {}, BlockSize::largest).size());
  const DenseKkt kkt = separable(random, a);
  const Column rhs = random_dense(random, 640, 1);
  KktSolver solver = make_kkt_solver("preconditioner: {type: direct}");
  ASSERT_TRUE(kkt.prepare(solver));
  KktVector solution = solver.system().make_vector();
  solver.precondition(to_blocks(rhs, solver.system()), solution);
  EXPECT_LT(relative_error(kkt.matrix() * to_stacked(solution), rhs), 1e-10);
}

TEST(RanksSeeds, HeavyTermsOverADiagonalAreExact) {
  // All that is off the diagonal of S comes from three long columns, of very different weights.
  Random random(2);
  Dense a(30, 33);
  a << Dense::Identity(30, 30), 10 * random_dense(random, 30, 3);
  DenseKkt kkt = separable(random, a);
  kkt.q.setZero();
  kkt.theta1.tail(3) << 1e-4, 1e-2, 1;
  for (const std::string seed : {"diagonal", "incomplete"}) {
    KktReport report;
    const Dense found = inverse_under(
        "composed, correction: {type: heavy}, factorization: {type: " + seed + "}", kkt, &report);
    EXPECT_EQ(report.rank, 3);
    EXPECT_LT(relative_error(found, inverse(kkt.matrix())), 1e-5) << seed;
  }
  KktReport report;
  inverse_under("dual_diagonal, update_rule: {type: ratio, rank: 2}", kkt, &report);
  EXPECT_EQ(report.rank, 2);
}

TEST(RanksSeeds, NystromIsExactOnAHessianOfLowRank) {
  Random random(3);
  DenseKkt kkt(random, 40, 5, 2);
  const Dense factor = random_dense(random, 40, 4);
  kkt.q = factor * factor.transpose();
  const Dense truth = inverse(kkt.matrix());
  EXPECT_LT(relative_error(inverse_under("nystrom", kkt), truth), 1e-3);
  EXPECT_GT(relative_error(inverse_under("exact", kkt), truth), 0.1);
}

TEST(RanksSeeds, TheProductFormHasPearsonAndWathensSpectrumInAnyOrderAndUnits) {
  // With K y = u and constant weights, the eigenvalues of P⁻¹S lie in [1/2, 1] on any mesh.
  constexpr int size = 25;
  Random random(4);
  Dense k = 2 * Dense::Identity(size, size);
  k.diagonal(1).setConstant(-1);
  k.diagonal(-1).setConstant(-1);
  Dense a = Dense::Zero(size, 2L * size);
  Column theta(2 * size);
  const Column row_units = (0.2 * random_dense(random, size, 1)).array().exp();
  for (int j = 0; j < size; ++j) {
    const int state = (14 * j) % (2 * size);
    const double unit = (random.chance(0.5) ? 1 : -1) * random.magnitude(2);
    a.col(state) = unit * row_units.cwiseProduct(k.col(j));
    theta[state] = unit * unit;
    a(j, state + 1) = -row_units[j];
    theta[state + 1] = 30;
  }
  DenseKkt kkt = separable(random, a);
  kkt.q.setZero();
  kkt.theta1 = theta;
  kkt.theta2.setZero();
  const Dense inverse_p =
      -inverse_under("control, factorization: {type: ldl}", kkt).bottomRightCorner(size, size);
  const Column spectrum = real_eigenvalues(inverse_p * kkt.schur(kkt.weights()));
  EXPECT_GT(spectrum.minCoeff(), 0.5 - 1e-9);
  EXPECT_LT(spectrum.maxCoeff(), 1 + 1e-9);
}

}  // namespace
}  // namespace reschur::test::seeds
