// Makes one allocation fail on one rank, at points all through a solve. Every rank must then end,
// in the same way, and without a false claim.

#include <cstdlib>

#include "reschur/core/error.hpp"
#include "support/meshes.hpp"

namespace {

/// Of this thread. That numbered `failing` throws.
thread_local long allocations = 0;
thread_local long failing = -1;
thread_local bool fails_for_memory = true;

}  // namespace

// Kept out of line, or GCC sees free() meet a pointer from new.
[[gnu::noinline]] void* operator new(std::size_t size) {
  if (allocations++ == failing) {
    if (fails_for_memory) throw std::bad_alloc();
    throw std::runtime_error("injected");
  }
  if (void* memory = std::malloc(size + 1)) return memory;
  throw std::bad_alloc();
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t /*size*/) noexcept {
  std::free(memory);
}

namespace reschur::test {
namespace {

/// The status, or the kind of the exception.
std::string outcome_of(Solver& solver, const Problem& problem, long failure, Result& result) {
  const char* thrown = nullptr;
  allocations = 0;
  failing = failure;
  try {
    result = solver.solve(problem);
  } catch (const std::bad_alloc&) {
    thrown = "out_of_memory";
  } catch (const std::runtime_error&) {
    thrown = "error";
  }
  failing = -1;
  return thrown != nullptr ? thrown : std::string(to_string(result.status));
}

void inject_failures(const Problem& problem, const std::string& yaml) {
  const char* const wanted = std::getenv("RESCHUR_INJECTIONS");
  // For each rank. RESCHUR_INJECTIONS asks for a longer search.
  const long points = wanted != nullptr ? std::atol(wanted) : 24 / ranks().size();
  const Config config = Config::from_yaml("{threads: 1, preconditioner: {" + yaml + "}}");
  const Registry registry = make_registry();
  Result result;
  Solver first(config, registry, ranks());
  const std::string sound = outcome_of(first, problem, -1, result);
  const long own_count = allocations;
  Random random(1);
  int noticed = 0;
  for (long point = 0; point < points * ranks().size(); ++point) {
    // The set-up has the most kinds of allocation, so the points are denser there.
    const double share = std::pow((static_cast<double>(point) + random.uniform(0, 1)) /
                                      static_cast<double>(points * ranks().size()),
                                  2);
    const bool is_chosen = point % ranks().size() == ranks().rank();
    fails_for_memory = random.chance(0.7);
    Solver solver(config, registry, ranks());
    const std::string outcome =
        outcome_of(solver, problem,
                   is_chosen ? std::lround(share * static_cast<double>(own_count)) : -1, result);
    SCOPED_TRACE(yaml + " at point " + std::to_string(point));
    EXPECT_EQ(outcome, ranks().broadcast_text(outcome));
    EXPECT_THAT(outcome, ::testing::AnyOf(sound, "out_of_memory", "error"));
    noticed += outcome != sound ? 1 : 0;
    // Whatever it still holds must serve again, or be let go of without a hang.
    if (outcome != sound && random.chance(0.7)) continue;
    if (outcome != sound) {
      EXPECT_EQ(outcome_of(solver, problem, -1, result), sound);
    }
    if (ranks().is_root()) {
      EXPECT_LT(claim_error(problem, result), 1e-6);
    }
  }
  EXPECT_GT(noticed, 0) << yaml;
}

/// A failure in the middle of an initialiser has made a compiler free a part twice.
TEST(Injection, AtEveryAllocationOfASmallSolve) {
  const Problem problem = plant_optimum(1, {.variables = 12, .rows = 6, .reducible = true}).problem;
  const Registry registry = make_registry();
  fails_for_memory = true;
  for (const std::string yaml : {"ipm: {method: active_set}", "ipm: {method: interior_point}",
                                 "preconditioner: {type: direct}"}) {
    const Options options(Config::from_yaml(yaml).set("threads", "1"), Solver::schema(), registry);
    Result result;
    for (long failure = 0; failure == 0 || allocations >= failure; ++failure) {
      Solver solver(options);
      const std::string outcome = outcome_of(solver, problem, failure, result);
      ASSERT_THAT(outcome, ::testing::AnyOf("optimal", "out_of_memory")) << yaml << failure;
    }
    EXPECT_GT(allocations, 50);
    EXPECT_LT(claim_error(problem, result), 1e-6);
  }
}

TEST(RanksInjection, UnderFactors) {
  const Problem problem = plant_optimum(1, {.reducible = true}).problem;
  for (const char* yaml : {"type: auto", "type: low_rank, refresh: {type: fixed}",
                           "type: exact, factorization: {type: ldl}"})
    inject_failures(problem, yaml);
}

TEST(RanksInjection, UnderRoughSeeds) {
  for (const std::string& yaml :
       only_built({"type: control", "type: multigrid", "type: dual_diagonal"}))
    inject_failures(control_on(4), yaml);
  inject_failures(obstacle_on(5), "type: primal_diagonal");
}

TEST(RanksInjection, InTheSearchForACertificate) {
  inject_failures(plant_infeasible(2), "type: auto");
  inject_failures(add_ray(plant_optimum(3).problem, 3), "type: direct");
}

}  // namespace
}  // namespace reschur::test
