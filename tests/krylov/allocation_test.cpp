#include <atomic>
#include <cstdlib>

#include "support/dense.hpp"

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

}  // namespace
}  // namespace reschur::test
