#include <cblas.h>

#include <thread>

#include "support/planted.hpp"

namespace reschur::test {
namespace {

void expect_best_point(const Result& result, const Problem& problem) {
  ASSERT_EQ(std::ssize(result.x), problem.columns());
  EXPECT_EQ(std::ssize(result.y), problem.rows());
  EXPECT_TRUE(std::ranges::all_of(result.x, [](double x) { return std::isfinite(x); }));
  EXPECT_TRUE(std::isfinite(result.objective));
}

TEST(RanksControl, LimitsEndWithTheBestPoint) {
  const Problem problem = plant_optimum(1, {.rank = 0}).problem;
  for (const auto& [yaml, status] : {std::pair{"ipm: {max_iterations: 3}", Status::iteration_limit},
                                     std::pair{"ipm: {time_limit: 0}", Status::time_limit},
                                     std::pair{"memory_limit: 1e-6", Status::out_of_memory}}) {
    const Result result = solve(problem, yaml);
    EXPECT_EQ(to_string(result.status), to_string(status));
    EXPECT_EQ(result.totals.ip_iterations, status == Status::iteration_limit ? 3 : 0);
    expect_best_point(result, problem);
  }
}

TEST(RanksControl, AnObserverOnOneRankStopsAllAndTheSolverCanBeUsedAgain) {
  struct Stopper : Observer {
    void on_iteration(const IterationRecord& record) override { last = record.number; }
    bool should_stop() override { return last == 2 && ranks().rank() == ranks().size() - 1; }
    int last = -1;
  } stopper;
  const auto [problem, objective] = plant_optimum(2);
  Solver solver({}, make_registry(), ranks());
  const Result stopped = solver.solve(problem, &stopper);
  EXPECT_EQ(stopped.status, Status::interrupted);
  EXPECT_EQ(stopped.totals.ip_iterations, 2);
  EXPECT_NEAR(solver.solve(problem).objective, objective, 1e-6);
}

TEST(Control, ALongSetUpShowsItsProgressAndCanBeStopped) {
  struct Sleeper : Observer {
    void on_note(const Note& note) override { text += note.text; }
    bool should_stop() override {
      if (text.empty()) std::this_thread::sleep_for(std::chrono::milliseconds(2100));
      return !text.empty();
    }
    std::string text;
  } sleeper;
  const Problem problem = plant_optimum(1, {.rank = 0}).problem;
  const Result result = solve(problem, "ipm: {presolve: false}", &sleeper);
  EXPECT_THAT(sleeper.text, HasSubstr("seconds: ordering and factoring"));
  EXPECT_EQ(result.status, Status::interrupted);
  EXPECT_THAT(result.iterations, IsEmpty());
  EXPECT_THAT(result.notes, IsEmpty());
  expect_best_point(result, problem);
}

TEST(Control, ALooserToleranceTakesFewerIterations) {
  const Problem problem = plant_optimum(3).problem;
  const Result rough = solve(problem, "ipm: {tolerance: 1e-3}");
  const Result fine = solve(problem, "ipm: {tolerance: 1e-11}");
  EXPECT_LE(claim_error(problem, rough), 1e-3);
  EXPECT_LE(claim_error(problem, fine), 1e-11);
  EXPECT_LT(rough.totals.ip_iterations, fine.totals.ip_iterations);
}

TEST(Control, TheLibraryPrintsNothingAndRestoresTheHostsThreads) {
  const int threads = openblas_get_num_threads();
  ::testing::internal::CaptureStdout();
  ::testing::internal::CaptureStderr();
  for (const std::string& method : builtin_names("krylov"))
    solve(plant_optimum(4).problem,
          "{threads: 3, krylov: {type: " + method + "}, preconditioner: {type: exact}}");
  solve(plant_infeasible(4));
  EXPECT_EQ(::testing::internal::GetCapturedStdout(), "");
  EXPECT_EQ(::testing::internal::GetCapturedStderr(), "");
  EXPECT_EQ(openblas_get_num_threads(), threads);
}

}  // namespace
}  // namespace reschur::test
