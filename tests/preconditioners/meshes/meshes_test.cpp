#include "support/meshes.hpp"

#include "multigrid/sum_rows.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/io/mesh_problems.hpp"
#include "support/dense.hpp"

namespace reschur::test::meshes {
namespace {

double iterations_per_step(const Result& result) {
  return 1.0 * result.totals.krylov_iterations / result.totals.ip_iterations;
}

TEST(RanksMeshes, TheRowsForMultigridAreThoseOfTheSumWithoutItsLongTerms) {
  Random random(1);
  Dense terms = random_dense(random, 50, 120, 0.05);
  terms.row(7).setOnes();
  const Dense half = random_dense(random, 120, 120, 0.02);
  const Column weights = random_dense(random, 50, 1).cwiseAbs();
  WeightedSum sum(spread(terms), spread(terms.transpose()));
  sum.fixed = spread(half + half.transpose());
  sum.weights = spread(weights, sum.terms.rows());
  sum.diagonal.fill(2);
  terms.row(7).setZero();
  const Dense truth = half + half.transpose() + terms.transpose() * weights.asDiagonal() * terms +
                      (2 + weights[7]) * Dense::Identity(120, 120);
  Dense difference = truth.middleRows(sum.layout().first(), sum.layout().size());
  for_each_entry(sum_rows(sum), [&](Index i, Index j, double value) { difference(i, j) -= value; });
  EXPECT_LT(difference.norm(), 1e-13);
}

TEST(RanksMeshes, MultigridsIterationsHardlyGrowWithTheMesh) {
  if (ranks().is_distributed() && !is_built("multigrid")) GTEST_SKIP();
  const std::string yaml =
      "{ipm: {polish: never}, preconditioner: {type: multigrid, refresh: {type: always}}}";
  for (const auto on : {obstacle_on, control_on}) {
    const Result coarse = solve(on(8), yaml);
    const Result fine = solve(on(16), yaml);
    EXPECT_LT(claim_error(on(8), coarse), 1e-7);
    EXPECT_EQ(fine.status, Status::optimal);
    EXPECT_LT(iterations_per_step(fine), 1.5 * iterations_per_step(coarse));
  }
}

TEST(RanksMeshes, AHierarchyIsReusedUnderARefreshPolicy) {
  for (const Problem& problem : {obstacle_on(8), control_on(8)}) {
    const Result result =
        solve(problem, "preconditioner: {type: multigrid, refresh: {type: fixed}}");
    EXPECT_LT(claim_error(problem, result), 1e-7);
    EXPECT_GE(result.totals.updates, result.totals.ip_iterations / 2);
  }
}

TEST(RanksMeshes, AnIncompleteSeedIsBlockJacobiOnANarrowCut) {
  // Without dropping, it is the inverse of the diagonal blocks of a tridiagonal S.
  constexpr int size = 30;
  Random random(2);
  DenseKkt kkt(random, size + 1, size, size, 0);
  kkt.a.setZero();
  kkt.a.diagonal().setOnes();
  kkt.a.diagonal(1).setConstant(-2);
  Dense blocks = kkt.schur(kkt.weights());
  const Layout rows = Layout::even(size, ranks());
  for (int rank = 1; rank < ranks().size(); ++rank) {
    const Index first = rows.first(rank);
    blocks(first, first - 1) = blocks(first - 1, first) = 0;
  }
  KktSolver solver = make_kkt_solver("preconditioner: {type: inexact, factorization: {drop: 0}}");
  ASSERT_TRUE(kkt.prepare(solver));
  EXPECT_LT(relative_error(-inverse_preconditioner(solver).bottomRightCorner(size, size),
                           inverse(blocks)),
            1e-10);
}

TEST(RanksMeshes, EachRankBuildsItsPartOfTheWholeProblem) {
  for (const auto& [name, n] : {std::pair{"obstacle3d", 216}, std::pair{"POISSON3D", 432}}) {
    const Problem problem = generate(name, n);
    Result result =
        Solver({}, make_registry(), ranks()).solve(*generate_on_ranks(name, n, ranks()));
    for (auto* part : {&result.x, &result.y, &result.z}) *part = ranks().gather_all(*part);
    EXPECT_TRUE(is_optimum(problem, result, solve(problem).objective));
    EXPECT_THAT(error_of([name = name] { generate(name, 100); }), HasSubstr("a cube"));
  }
}

}  // namespace
}  // namespace reschur::test::meshes
