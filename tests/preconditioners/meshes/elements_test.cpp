// Trilinear elements on a cube that is held at its base, as a finite-element code assembles them.

#include <Eigen/Core>
#include <array>

#include "meshes/state_operator.hpp"
#include "multigrid/nodes.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/parallel.hpp"
#include "support/dense.hpp"
#include "support/planted.hpp"

namespace reschur::test::elements {
namespace {

class Cube {
 public:
  explicit Cube(int side) : side_(side) {}
  Index nodes() const { return (side_ + 1) * (side_ + 1) * side_; }

  /// The integrals of the derivatives along two axes, where −1 is the function itself. They go into
  /// a component of nodes with `width` unknowns. Half of the octants are `jump` times as stiff.
  void add(std::vector<Triplet>& entries, std::array<int, 2> axes, double weight, double jump,
           int width = 1, std::array<int, 2> offsets = {}) const {
    for (int cell = 0; cell < side_ * side_ * side_; ++cell) {
      const std::array at{cell % side_, cell / side_ % side_, cell / side_ / side_};
      const bool is_stiff = (2 * at[0] / side_ + 2 * at[1] / side_ + 2 * at[2] / side_) % 2 == 1;
      for (int pair = 0; pair < 64; ++pair) {
        const std::array corners{pair % 8, pair / 8};
        const Index row = node(at, corners[0]);
        const Index column = node(at, corners[1]);
        if (row < 0 || column < 0) continue;
        entries.push_back({width * row + offsets[0], width * column + offsets[1],
                           weight * (is_stiff ? jump : 1) * integral(corners, axes)});
      }
    }
  }

  std::vector<Triplet> elasticity(double jump) const {
    std::vector<Triplet> entries;
    for (int i = 0; i < 3; ++i) {
      for (int j = 0; j < 3; ++j) {
        add(entries, {j, j}, 1, jump, 3, {i, i});
        add(entries, {j, i}, 1, jump, 3, {i, j});
        add(entries, {i, j}, 1.5, jump, 3, {i, j});
      }
    }
    return entries;
  }

 private:
  Index node(std::array<int, 3> at, int corner) const {
    return at[0] + (corner & 1) +
           (side_ + 1) * (at[1] + (corner >> 1 & 1) + (side_ + 1) * (at[2] + (corner >> 2) - 1));
  }

  double integral(std::array<int, 2> corners, std::array<int, 2> axes) const {
    double product = 1;
    for (int axis = 0; axis < 3; ++axis) {
      const double left = (corners[0] >> axis & 1) == 1 ? 1 : -1;
      const double right = (corners[1] >> axis & 1) == 1 ? 1 : -1;
      product *= axes[0] == axis && axes[1] == axis ? left * right * side_
                 : axes[0] == axis                  ? left / 2
                 : axes[1] == axis                  ? right / 2
                                                    : (3 + left * right) / 12 / side_;
    }
    return product;
  }

  int side_;
};

Problem unbounded(Index variables, const std::vector<Triplet>& q, const std::vector<Triplet>& a) {
  Problem problem;
  problem.q = compress(q, variables);
  problem.a = compress(a, variables);
  problem.c.assign(variables, 0);
  problem.lower.assign(variables, -infinity);
  problem.upper.assign(variables, infinity);
  return problem;
}

/// K y = M u with |u| ≤ 30, after y = 1. A wind blows along x, and against it in the stiff octants.
/// Those are not observed unless `is_all_seen`.
Problem heat_control(int side, double jump, double wind = 0, bool is_all_seen = true) {
  const Cube cube(side);
  const Index n = cube.nodes();
  std::vector<Triplet> q;
  std::vector<Triplet> a;
  cube.add(q, {-1, -1}, 1, is_all_seen ? 1 : 0);
  cube.add(q, {-1, -1}, 1e-4, 1, 1, {n, n});
  cube.add(a, {-1, -1}, -1, 1, 1, {n, 0});
  for (int axis = 0; axis < 3; ++axis) cube.add(a, {axis, axis}, 1, jump);
  if (wind > 0) cube.add(a, {0, -1}, wind, -1);
  Problem problem = unbounded(2 * n, q, a);
  for (const Triplet& entry : q) problem.c[entry.line] -= entry.line < n ? entry.value : 0;
  std::fill_n(problem.lower.begin() + n, n, -30);
  std::fill_n(problem.upper.begin() + n, n, 30);
  problem.row_lower = problem.row_upper = std::vector<double>(n, 0);
  return problem;
}

/// A slanted dome is pressed into the top.
Problem pressed_cube(int side) {
  const Cube cube(side);
  const Index top = (side + 1) * (side + 1);
  std::vector<Triplet> a;
  std::vector<double> heights;
  for (Index k = 0; k < top; ++k) {
    const Index first = 3 * (cube.nodes() - top + k);
    const Index line = k / (side + 1);
    const double x = 1.0 * (k % (side + 1)) / side - 0.5;
    const double y = 1.0 * line / side - 0.5;
    a.insert(a.end(),
             {Triplet{first, k, 0.1}, Triplet{first + 1, k, 0.2}, Triplet{first + 2, k, 1}});
    heights.push_back(x * x + y * y - 0.1);
  }
  Problem problem = unbounded(3 * cube.nodes(), cube.elasticity(50), a);
  problem.row_lower.assign(top, -infinity);
  problem.row_upper = heights;
  return problem;
}

double iterations_under(const std::string& strategy, const Problem& problem) {
  const Result result =
      solve(problem, "{ipm: {polish: never}, preconditioner: {type: " + strategy + "}}");
  EXPECT_EQ(result.status, Status::optimal);
  EXPECT_LT(claim_error(problem, result), 1e-7);
  EXPECT_EQ(result.totals.factorizations, 0);
  return 1.0 * result.totals.krylov_iterations / result.totals.ip_iterations;
}

WeightedSum sum_of(const std::vector<Triplet>& entries, Index size) {
  const Layout layout(size);
  const SparseMatrix none(Layout(0), layout, CompressedMatrix());
  WeightedSum sum(none, none.transposed());
  sum.fixed.emplace(layout, layout, compress(entries, size));
  return sum;
}

TEST(Elements, NodesAreFoundInElasticityAndTheirPartsDoNotMeet) {
  const Cube cube(9);
  std::vector<Triplet> scalar;
  for (int axis = 0; axis < 3; ++axis) cube.add(scalar, {axis, axis}, 1, 50);
  const LoopThreads threads(3);
  for (const int width : {1, 3}) {
    const WeightedSum sum = sum_of(width == 1 ? scalar : cube.elasticity(50), width * cube.nodes());
    const multigrid::Nodes nodes(sum, SumRows(sum), smooth_vector(sum));
    ASSERT_EQ(nodes.width, width);
    ASSERT_EQ(nodes.cuts.size(), 4U);
    const auto part = [&](Index unknown) {
      return std::ranges::upper_bound(nodes.cuts, nodes.places[unknown / width]);
    };
    int meetings = 0;
    for_each_entry(sum.fixed->local_rows(), [&](Index i, Index j, double) {
      meetings += part(i) != part(j) && std::max(part(i), part(j)) != nodes.cuts.end() ? 1 : 0;
    });
    EXPECT_EQ(meetings, 0);
  }
}

TEST(Elements, ACycleIsSymmetricAndItsEigenvaluesAreNearOneInAnyUnits) {
  const Cube cube(7);
  const Index size = cube.nodes();
  ASSERT_GT(size, 256);  // A smaller matrix is factored.
  Random random(1);
  const Column scales = (3 * random_dense(random, size, 1)).array().exp();
  std::vector<Triplet> entries;
  for (int axis = 0; axis < 3; ++axis) cube.add(entries, {axis, axis}, 1, 1);
  Dense matrix = Dense::Zero(size, size);
  for (Triplet& entry : entries)
    matrix(entry.line, entry.index) += entry.value *= scales[entry.line] * scales[entry.index];
  KktSolver solver = make_kkt_solver(
      "preconditioner: {type: composed, reduction: {type: primal}, factorization: {type: "
      "aggregation}}");
  KktSystem system(*sum_of(entries, size).fixed, {Layout(0), Layout(size), CompressedMatrix()});
  system.theta1.fill(0);
  system.smooth = {spread(scales.cwiseInverse(), Layout(size)), Vector(Layout(0))};
  solver.attach(system);
  ASSERT_TRUE(solver.prepare());
  const Dense cycle = inverse_preconditioner(solver);
  EXPECT_LT(relative_error(cycle.transpose(), cycle), 1e-5);
  const Column spectrum = eigenvalues(cycle * matrix).real();
  EXPECT_GT(spectrum.minCoeff(), 0.4);
  EXPECT_LT(spectrum.minCoeff(), 0.99);
  EXPECT_LT(spectrum.maxCoeff(), 1 + 1e-4);
}

TEST(Elements, ControlWithConsistentMassIsHardlyHarderOnAFinerMeshOrWithJumps) {
  const double plain = iterations_under("multigrid", heat_control(8, 1));
  EXPECT_LT(iterations_under("multigrid", heat_control(12, 1)), 1.5 * plain);
  EXPECT_LT(iterations_under("multigrid", heat_control(8, 1e4)), 2.5 * plain);
  EXPECT_LT(iterations_under("control", heat_control(8, 1)), 2.5 * plain);
}

TEST(RanksElements, ControlUnderAWindOrOfAPartHasTheProductForm) {
  const double plain = iterations_under("multigrid", heat_control(7, 1, 1e-9));
  const double windy = iterations_under("multigrid", heat_control(7, 1, 5));
  const double partial = iterations_under("multigrid", heat_control(7, 1, 5, false));
  EXPECT_LT(windy, 3 * plain);
  EXPECT_LT(partial, 4 * plain);
}

TEST(Elements, TheProductFormOfAnOperatorThatIsNotSymmetricIsSymmetricAndNearS) {
  const Cube cube(7);
  const Index size = cube.nodes();
  std::vector<Triplet> entries;
  for (int axis = 0; axis < 3; ++axis) cube.add(entries, {axis, axis}, 1, 1);
  cube.add(entries, {0, -1}, 5, -1);
  Dense k = Dense::Zero(size, size);
  for (const Triplet& entry : entries) k(entry.line, entry.index) += entry.value;
  Dense a(size, 2 * size);
  a << k, -0.2 * Dense::Identity(size, size);
  const SparseMatrix constraints = spread(a);
  const auto found = find_state_operator(constraints, constraints.transposed());
  ASSERT_TRUE(found && !found->is_symmetric);

  KktSolver solver = make_kkt_solver("preconditioner: {type: multigrid}");
  solver.attach({spread(Dense::Identity(a.cols(), a.cols())), constraints});
  solver.system().theta1.fill(0);
  ASSERT_TRUE(solver.prepare());
  Random random(1);
  const auto solved = [&](const Column& v) {
    KktVector rhs = solver.system().make_vector();
    KktVector result = rhs;
    rhs.y = spread(v, rhs.y.layout());
    solver.precondition(rhs, result);
    return Column(-whole(result.y));
  };
  const Column one = random_dense(random, size, 1);
  const Column other = random_dense(random, size, 1);
  EXPECT_NEAR(one.dot(solved(other)), other.dot(solved(one)), 1e-10 * one.dot(solved(one)));
  // With exact solves, Pearson and Wathen's bounds on this quotient are 1/2 and 1.
  const Column image = a * (a.transpose() * one);
  EXPECT_NEAR(image.dot(solved(image)) / image.dot(one), 0.7, 0.35);
}

TEST(RanksElements, TheProductFormUnderBoundaryControlIsNearerToSThanTheUsualOne) {
  // An insulated plate that cools, and is heated along one edge.
  constexpr Index side = 16;
  constexpr Index size = side * side;
  Dense a = Dense::Zero(size, size + side);
  a.diagonal().fill(1e-3);
  for (Index i = 0; i < size; ++i) {
    for (const Index j : {i % side > 0 ? i - 1 : -1, i - side}) {
      if (j < 0) continue;
      a(i, j) = a(j, i) = -1;
      a(i, i) += 1;
      a(j, j) += 1;
    }
  }
  a.topRightCorner(side, side).diagonal().fill(-0.05);
  const Dense schur = a * a.transpose();
  Dense usual = a.leftCols(size);
  usual.diagonal().head(side).array() += 0.05;
  const Column usual_spectrum = eigenvalues(inverse(usual * usual) * schur).real();
  ASSERT_GT(usual_spectrum.maxCoeff(), 10);

  KktSolver solver = make_kkt_solver("preconditioner: {type: control, factorization: {type: ldl}}");
  solver.attach({spread(Dense::Identity(a.cols(), a.cols())), spread(a)});
  solver.system().theta1.fill(0);
  for (const double most : {2.0, 1.3}) {
    ASSERT_TRUE(solver.prepare());
    const Dense seed = -inverse_preconditioner(solver).bottomRightCorner(size, size);
    const Column spectrum = eigenvalues(seed * schur).real();
    EXPECT_GT(spectrum.minCoeff(), 0.5);
    EXPECT_LT(spectrum.maxCoeff(), most);
  }
}

TEST(Elements, ContactTakesAFractionOfADiagonalsIterations) {
  const double coarse = iterations_under("multigrid", pressed_cube(9));
  EXPECT_LT(coarse, 0.4 * iterations_under("primal_diagonal", pressed_cube(9)));
  EXPECT_LT(iterations_under("multigrid", pressed_cube(12)), 1.3 * coarse);
}

}  // namespace
}  // namespace reschur::test::elements
