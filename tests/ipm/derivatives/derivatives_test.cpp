// Derivatives against the dense equations of the active set. The Python tests compare them with
// central differences.

#include <cmath>

#include "reschur/core/validate.hpp"
#include "support/dense.hpp"
#include "support/planted.hpp"

namespace reschur::test::derivatives {
namespace {

std::vector<double> list(const Column& values) { return {values.begin(), values.end()}; }

/// Of its rows, every third is an equality, and the next is at its upper side. Of its variables,
/// every fourth is at its lower bound.
struct Case {
  static constexpr int n = 40;
  static constexpr int m = 15;

  explicit Case(unsigned seed) : random(seed), a(random_dense(random, m, n, 0.4)) {
    const Dense roots = random_dense(random, n, n, 0.1);
    q = roots.transpose() * roots + Dense::Identity(n, n);
    const Column values = a * x;
    for (int i = 0; i < m; ++i) {
      y[i] = i % 3 == 2 ? 0 : -random.uniform(1, 2);
      problem.row_lower.push_back(i % 3 == 0 ? values[i] : -infinity);
      problem.row_upper.push_back(values[i] + (i % 3 == 2 ? 1 : 0));
    }
    Column z(n);
    for (int j = 0; j < n; ++j) {
      z[j] = j % 4 == 0 ? random.uniform(1, 2) : 0;
      problem.lower.push_back(x[j] - (j % 4 == 0 ? 0 : 1));
    }
    problem.upper.assign(n, infinity);
    problem.c = list(a.transpose() * y + z - q * x);
    problem.q = by_columns(q);
    problem.a = by_columns(a);
  }

  /// How fast x, y and z move, one after another.
  Column rates(const Dense& dq, const Dense& da, const DataChange& change) const {
    Dense matrix = Dense::Identity(2 * n + m, 2 * n + m);
    matrix.topRows(n) << q, -a.transpose(), -Dense::Identity(n, n);
    Column right = Column::Zero(2 * n + m);
    right.head(n) = da.transpose() * y - dq * x - as_column(change.c);
    for (int i = 0; i < m; ++i) {
      if (y[i] == 0) continue;
      matrix(n + i, n + i) = 0;
      matrix.row(n + i).head(n) = a.row(i);
      right[n + i] = change.row_upper[i] - da.row(i).dot(x);
    }
    for (int j = 0; j < n; j += 4) {
      std::swap(matrix(n + m + j, n + m + j), matrix(n + m + j, j));
      right[n + m + j] = change.lower[j];
    }
    return inverse(matrix) * right;
  }

  Column draw(int size) { return random_dense(random, size, 1); }

  Random random;
  Dense a;
  Dense q;
  Column x = draw(n);
  Column y = Column(m);
  Problem problem;
};

Solver solver_for(const std::string& yaml) {
  return {Config::from_yaml(yaml), make_registry(), ranks()};
}

class RanksDerivatives : public ::testing::TestWithParam<std::string> {};

TEST_P(RanksDerivatives, MatchTheEquationsOfTheActiveSet) {
  for (const Symmetry symmetry : {Symmetry::whole, Symmetry::triangle}) {
    Case given(symmetry == Symmetry::whole ? 1 : 2);
    const auto stored = [&](const Dense& matrix) {
      return by_columns(symmetry == Symmetry::whole ? matrix
                                                    : Dense(matrix.triangularView<Eigen::Upper>()));
    };
    given.problem.q = stored(given.q);
    given.problem.q_symmetry = symmetry;
    const Dense dq = given.q.cwiseAbs2();
    const Dense da = given.a.cwiseAbs2();
    const std::vector<double> sides = list(given.draw(Case::m));
    const DataChange change{stored(dq), symmetry, list(given.draw(Case::n)), by_columns(da),
                            sides,      sides,    list(given.draw(Case::n))};
    const LossGradient loss{list(given.draw(Case::n)), list(given.draw(Case::m)),
                            list(given.draw(Case::n))};
    Solver solver = solver_for(GetParam());
    ASSERT_EQ(solver.solve(given.problem).status, Status::optimal);
    const Derivative derivative = solver.derivative(change);
    const Gradient gradient = solver.adjoint(loss);
    EXPECT_TRUE(derivative.report.differentiable() && gradient.report.differentiable());
    EXPECT_EQ(gradient.report.factorizations, 0);
    if (!ranks().is_root()) continue;

    const Column truth = given.rates(dq, da, change);
    Column found(truth.size());
    Column weights(truth.size());
    found << as_column(derivative.x), as_column(derivative.y), as_column(derivative.z);
    weights << as_column(loss.x), as_column(loss.y), as_column(loss.z);
    EXPECT_LT(relative_error(found, truth), 1e-6);
    const auto dot = [](const auto& one, const auto& other) {
      return as_column(one).dot(as_column(other));
    };
    EXPECT_NEAR(dot(gradient.q(given.problem), change.q.values) + dot(gradient.c, change.c) +
                    dot(gradient.a(given.problem), change.a.values) +
                    dot(gradient.row_lower, sides) + dot(gradient.row_upper, sides) +
                    dot(gradient.lower, change.lower),
                weights.dot(truth), 1e-6 * truth.norm());
    EXPECT_THAT(gradient.upper, ::testing::Each(0));
  }
}

INSTANTIATE_TEST_SUITE_P(Under, RanksDerivatives,
                         ::testing::Values("", "preconditioner: {type: direct}",
                                           "preconditioner: {type: low_rank}",
                                           "preconditioner: {type: inexact}",
                                           "preconditioner: {type: primal_diagonal}"),
                         test_name);

TEST(RanksDerivativesOfParts, HaveEachRanksOwnEntries) {
  Case given(4);
  const DistributedProblem problem = distribute(given.problem, ranks());
  const auto own = [&](const Column& all) {
    return list(all.segment(problem.c.layout().first(), problem.c.size()));
  };
  const Column costs = given.draw(Case::n);
  const DataChange change{.c = list(costs),
                          .row_upper = std::vector<double>(Case::m),
                          .lower = std::vector<double>(Case::n)};
  const Column truth = given.rates(0 * given.q, 0 * given.a, change).head(Case::n);
  Solver solver = solver_for("");
  solver.solve(problem);
  // The derivative of x in c is symmetric.
  const auto near_truth = ::testing::Pointwise(::testing::DoubleNear(1e-6), own(truth));
  EXPECT_THAT(solver.derivative({.c = own(costs)}).x, near_truth);
  EXPECT_THAT(solver.adjoint({.x = own(costs)}).c, near_truth);
  EXPECT_EQ(error_of([&] { solver.derivative({.a = given.problem.a}); }) == "no error",
            !ranks().is_distributed());
}

/// Their active sets have every flaw, and rounding decides which is found first.
TEST(RanksDerivativesOfFlawedOptima, AreFiniteAndFlagged) {
  for (unsigned seed = 0; seed < 6; ++seed) {
    const Problem problem =
        plant_optimum(seed, {.rank = 0.2, .degenerate = true, .dependent = true}).problem;
    Solver solver = solver_for(seed % 2 == 0 ? "" : "ipm: {method: interior_point}");
    ASSERT_EQ(solver.solve(problem).status, Status::optimal);
    for (const double smoothing : {0.0, 1e-2}) {
      const Gradient gradient = solver.adjoint({.x = problem.c}, smoothing);
      EXPECT_FALSE(gradient.report.differentiable()) << seed;
      for (const auto* part : {&gradient.c, &gradient.row_lower, &gradient.upper, &gradient.y})
        EXPECT_TRUE(as_column(*part).allFinite()) << seed;
    }
  }
}

TEST(RanksDerivativesOfBadRequests, AreRefusedOnEveryRank) {
  Solver solver = solver_for("");
  EXPECT_EQ(error_of([&] { solver.adjoint({}); }),
            "there is no optimum to differentiate: nothing has been solved");
  solver.solve(plant_infeasible(1));
  EXPECT_THAT(error_of([&] { solver.derivative({}); }), HasSubstr("ended as primal_infeasible"));
  const Problem problem = Case(1).problem;
  solver.solve(problem);
  EXPECT_EQ(error_of([&] { solver.adjoint({.y = {1}}); }),
            "the loss gradient's y has 1 entries, but needs 15");
  DataChange change{.a = problem.a};
  change.a.indices[0] = Case::m;
  EXPECT_THAT(error_of([&] { solver.derivative(change); }), HasSubstr("row index 15"));
  EXPECT_TRUE(solver.adjoint({}).report.differentiable());
}

TEST(RanksDerivativesOfBadRequests, AStopLosesNothing) {
  struct Impatient : Observer {
    bool should_stop() override { return true; }
  } observer;
  const Problem problem = Case(3).problem;
  Solver solver = solver_for("preconditioner: {type: inexact}");
  solver.solve(problem);
  const Gradient before = solver.adjoint({.x = problem.c});
  EXPECT_THROW(solver.adjoint({.x = problem.c}, 0.1, &observer), Stopped);
  EXPECT_THAT(solver.adjoint({.x = problem.c}).c,
              ::testing::Pointwise(::testing::DoubleNear(1e-5), before.c));
}

}  // namespace
}  // namespace reschur::test::derivatives
