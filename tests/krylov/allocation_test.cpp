#include <atomic>
#include <cstdlib>

#include "reschur/core/validate.hpp"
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

TEST(Solver, AllocatesLittleForASmallReSolve) {
  const Problem problem = plant_optimum(1, {.variables = 14, .rows = 5, .rank = 3}).problem;
  DistributedProblem spread = distribute(problem, {});
  Solver solver(Config(), make_registry());
  solver.solve(spread);
  solver.resolve(spread);
  spread.c.scale(1.001);
  const long before = allocations;
  const Result result = solver.resolve(spread);
  // Most are for the keys of the result's configuration.
  EXPECT_LE(allocations - before - std::ssize(result.config.entries()), 30);
  EXPECT_EQ(result.status, Status::optimal);
}

}  // namespace
}  // namespace reschur::test
