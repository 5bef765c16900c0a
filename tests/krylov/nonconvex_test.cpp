#include "parts.hpp"
#include "reductions/matching.hpp"
#include "support/dense.hpp"

namespace reschur::test::nonconvex {
namespace {

DenseKkt shifted_down(Random& random, int n, double shift) {
  DenseKkt kkt(random, n, n / 3, n / 9);
  kkt.q.diagonal().array() -= shift * kkt.q.diagonal().mean();
  return kkt;
}

Inertia true_inertia(const DenseKkt& kkt) {
  const Column values = real_eigenvalues(kkt.matrix());
  return {static_cast<Index>((values.array() > 0).count()),
          static_cast<Index>((values.array() < 0).count())};
}

bool is_right(const DenseKkt& kkt) { return true_inertia(kkt).positive == kkt.q.rows(); }

TEST(RanksNonconvex, AFactorOfKCountsItsEigenvalues) {
  for (const std::string& backend : only_built({"ldl", "mumps"})) {
    int wrong = 0;
    for (unsigned seed = 0; seed < 12; ++seed) {
      Random random(seed);
      // The larger ones have supernodal factors.
      const DenseKkt kkt = shifted_down(random, seed % 3 == 0 ? 150 : 18, 0.15 * seed);
      KktSolver solver =
          make_kkt_solver("preconditioner: {type: direct, factorization: {type: " + backend + "}}");
      ASSERT_TRUE(kkt.prepare(solver));
      EXPECT_EQ(solver.inertia(), true_inertia(kkt)) << backend << ' ' << seed;
      wrong += is_right(kkt) ? 0 : 1;
    }
    EXPECT_THAT(wrong, AllOf(::testing::Gt(3), ::testing::Lt(11)));
  }
}

TEST(Nonconvex, PivotsInPairsAreCountedToo) {
  // The rows determine 200 states without curvature, so the reduced Hessian is the controls' own.
  for (const int negative : {0, 7}) {
    Random random(1);
    DenseKkt kkt(random, 260, 200, 0);
    kkt.a.diagonal().array() += 10;
    kkt.q.setZero();
    kkt.q.diagonal().tail(60).setOnes();
    kkt.q.diagonal().tail(negative).setConstant(-1);
    kkt.theta1.setZero();
    KktSolver solver = make_kkt_solver("preconditioner: {type: direct}");
    ASSERT_TRUE(kkt.prepare(solver));
    ASSERT_EQ(match_free_variables(solver.system()).size(), 200);
    EXPECT_EQ(solver.inertia(), (Inertia{260 - negative, 200 + negative}));
  }
}

TEST(RanksNonconvex, WhatAnyPreconditionerReportsIsTrue) {
  for (const std::string& type : builtin_names("preconditioner")) {
    for (const std::string& method : builtin_names("krylov")) {
      std::string settings = "{max_krylov_iterations: 100, krylov: {type: " + method;
      settings += "}, preconditioner: {type: " + type + "}}";
      int found = 0;
      for (unsigned seed = 0; seed < 8; ++seed) {
        SCOPED_TRACE(::testing::Message() << type << ' ' << method << ' ' << seed);
        Random random(seed);
        const DenseKkt kkt = shifted_down(random, 24, 0.3 * seed);
        KktSolver solver = make_kkt_solver(settings);
        solver.allow_nonconvexity();
        if (!kkt.prepare(solver)) continue;
        EXPECT_EQ(solver.inertia().value_or(true_inertia(kkt)), true_inertia(kkt));
        KktVector solution = solver.system().make_vector();
        KktVector tolerances = solution;
        tolerances.fill(1e-9);
        solver.solve(to_blocks(random_dense(random, 32, 1), solver.system()), tolerances, solution);
        const std::optional<NegativeCurvature>& curvature = solver.negative_curvature();
        // Conjugate gradients in the null space cannot converge without meeting one.
        if (type == "exact" && method != "belos") {
          EXPECT_EQ(curvature.has_value(), !is_right(kkt));
        }
        if (!curvature) continue;
        ++found;
        const Column d = whole(curvature->direction);
        const Column moves = kkt.a * d;
        EXPECT_LT(moves.tail(6).norm(), 1e-5);
        EXPECT_LT(curvature->curvature, 0);
        EXPECT_NEAR(curvature->curvature,
                    d.dot(kkt.q * d) + d.cwiseAbs2().dot(kkt.theta1) +
                        moves.head(2).cwiseAbs2().dot(kkt.theta2.head(2).cwiseInverse()),
                    1e-4);
      }
      if (type == "exact") {
        EXPECT_GT(found, 1) << method;
      }
    }
  }
}

TEST(RanksNonconvex, ASystemWithTheRightInertiaIsSolvedThoughQIsIndefinite) {
  // The first 60 variables have negative pivots, but the rows tie them to the others.
  Random random(1);
  DenseKkt kkt(random, 120, 60, 0);
  kkt.a << Dense::Identity(60, 60), random_dense(random, 60, 60);
  kkt.q.setZero();
  kkt.q.diagonal() << Column::Constant(60, -1), Column::Constant(60, 90);
  kkt.theta1.setZero();
  ASSERT_TRUE(is_right(kkt));
  const Column rhs = random_dense(random, 180, 1);
  KktSolver solver = make_kkt_solver("preconditioner: {type: direct, factorization: {type: ldl}}");
  solver.allow_nonconvexity();
  ASSERT_TRUE(kkt.prepare(solver));
  EXPECT_EQ(solver.inertia(), (Inertia{120, 60}));
  KktVector solution = solver.system().make_vector();
  KktVector tolerances = solution;
  tolerances.fill(1e-10);
  const KrylovResult result = solver.solve(to_blocks(rhs, solver.system()), tolerances, solution);
  EXPECT_EQ(result.outcome, KrylovOutcome::converged);
  EXPECT_GT(result.iterations, refinement_patience);
  EXPECT_LT(relative_error(kkt.matrix() * to_stacked(solution), rhs), 1e-9);
  EXPECT_FALSE(solver.negative_curvature().has_value());
}

TEST(RanksNonconvex, ConjugateGradientsOnThePrimalMatrixFindADirection) {
  Random random(1);
  DenseKkt kkt(random, 30, 4, 4);
  kkt.q.diagonal() *= 0.3;
  kkt.theta1.setConstant(1e-3);
  ASSERT_FALSE(is_right(kkt));
  KktSolver solver = make_kkt_solver("preconditioner: {type: primal_diagonal}");
  solver.allow_nonconvexity();
  ASSERT_TRUE(kkt.prepare(solver));
  KktVector solution = solver.system().make_vector();
  KktVector tolerances = solution;
  tolerances.fill(1e-8);
  solver.solve(to_blocks(random_dense(random, 34, 1), solver.system()), tolerances, solution);
  const NegativeCurvature found = solver.negative_curvature().value();
  const Column d = whole(found.direction);
  const Dense primal = kkt.q + Dense(kkt.theta1.asDiagonal()) +
                       kkt.a.transpose() * kkt.theta2.cwiseInverse().asDiagonal() * kkt.a;
  EXPECT_NEAR(d.dot(primal * d), found.curvature, 1e-9);
  EXPECT_LT(found.curvature, 0);
}

}  // namespace
}  // namespace reschur::test::nonconvex
