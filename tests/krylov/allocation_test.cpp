#include <atomic>
#include <cstdlib>

#include "reschur/c/reschur.h"
#include "support/dense.hpp"
#include "support/planted.hpp"

namespace {
std::atomic<long> allocations = 0;
}

// Kept out of line, or GCC sees free() meet a pointer from new.
[[gnu::noinline]] void* operator new(std::size_t size) {
  ++allocations;
  if (void* memory = std::malloc(size + 1)) return memory;
  throw std::bad_alloc();
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t /*size*/) noexcept {
  std::free(memory);
}

namespace reschur::test {
namespace {

TEST(KktSolver, DoesNotAllocateAfterItsFirstSolve) {
  for (const std::string settings :
       {"exact", "inexact", "direct", "low_rank, refresh: {type: fixed}",
        "low_rank, refresh: {type: fixed}, correction: updown"}) {
    Random random(1);
    DenseKkt kkt(random, 200, 120, 40);
    KktSolver solver = make_kkt_solver("preconditioner: {type: " + settings + "}");
    ASSERT_TRUE(kkt.prepare(solver));
    kkt.drift(random, 1.5);
    ASSERT_TRUE(kkt.prepare(solver));
    const KktVector rhs = to_blocks(random_dense(random, 320, 1), solver.system());
    KktVector solution = rhs;
    KktVector tolerances = rhs;
    tolerances.fill(1e-9);
    solver.solve(rhs, tolerances, solution);
    solution.fill(0);
    const long before = allocations;
    const KrylovResult result = solver.solve(rhs, tolerances, solution);
    EXPECT_EQ(allocations - before, 0) << settings;
    EXPECT_GT(result.iterations, 0);
  }
}

/// A square membrane over a floor, with a row that limits its volume.
Problem membrane(Index side) {
  Problem problem;
  for (Index j = 0; j < side * side; ++j) {
    for (const Index i : {j - side, j - 1, j, j + 1, j + side}) {
      if (i < 0 || i >= side * side || (std::abs(i - j) == 1 && i / side != j / side)) continue;
      problem.q.append(i, i == j ? 4 : -1);
    }
    problem.q.end_line();
    problem.a.append(0, 1);
    problem.a.end_line();
    const Index row = j / side;
    const double height = std::sin(M_PI * (j % side + 1) / side) * std::sin(3.0 * (row + 1) / side);
    problem.c.push_back(5.0 / side / side);
    problem.lower.push_back(0.5 * height * height - 0.3);
    problem.upper.push_back(infinity);
  }
  problem.row_lower = {-infinity};
  problem.row_upper = {1.0 * side * side};
  return problem;
}

/// Tilts the floor to and fro. The first re-solves set their work space up.
template <class Solve>
void expect_no_allocation(Problem& problem, Solve solve) {
  constexpr int round = 40;
  const std::vector<double> floor = problem.lower;
  int counted = 0;
  for (int step = 0; step < round; ++step) {
    for (Index j = 0; j < problem.columns(); ++j)
      problem.lower[j] =
          floor[j] + 0.02 * std::sin(2 * M_PI * step / round) * j / problem.columns();
    const long before = allocations;
    const int factorizations = solve();
    if (step < 5 || factorizations > 0) continue;
    EXPECT_EQ(allocations - before, 0) << problem.columns() << " variables, step " << step;
    ++counted;
  }
  EXPECT_GT(counted, round / 2);
}

TEST(Resolve, AllocatesNothingUnlessItFactors) {
  for (const Index side : {4, 20, 70}) {
    Problem problem = membrane(side);
    Solver solver({}, make_registry());
    Result result = solver.solve(problem);
    expect_no_allocation(problem, [&] {
      solver.resolve(problem, result);
      EXPECT_EQ(result.status, Status::optimal);
      return result.totals.factorizations;
    });
  }
}

TEST(Resolve, AllocatesNothingFromC) {
  Problem problem = membrane(30);
  const auto view = [](const CompressedMatrix& matrix) {
    return reschur_matrix{matrix.starts.data(), matrix.indices.data(), matrix.values.data()};
  };
  const reschur_problem given{
      .variables = problem.columns(), .q = view(problem.q), .c = problem.c.data()};
  reschur_solver* const solver = reschur_create();
  ASSERT_EQ(reschur_load(solver, &given), RESCHUR_OK);
  expect_no_allocation(problem, [&] {
    reschur_update(solver, RESCHUR_LOWER, problem.lower.data(), problem.columns());
    reschur_solve(solver);
    EXPECT_EQ(reschur_get_result(solver)->status, RESCHUR_OPTIMAL);
    return reschur_get_result(solver)->factorizations;
  });
  EXPECT_EQ(reschur_get_result(solver)->rung, RESCHUR_KEPT_FACTOR);
  reschur_destroy(solver);
}

}  // namespace
}  // namespace reschur::test
