// Solves side by side, and on several threads each. These also run under ThreadSanitizer.

#include <cblas.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <latch>
#include <thread>

#include "host/host.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/ipm/batch.hpp"
#include "support/dense.hpp"

namespace reschur::test::threads {
namespace {

std::atomic<int> terminations = 0;

TEST(Threads, EightSolvesUnderSignalsGiveTheAnswersThatTheyGiveAlone) {
  const Problem problem = generate("POISSON3D", 250);
  const SparseGraph graph = mesh_graph();
  std::vector<std::string> settings = only_built(
      {with_backend("mumps"), with_backend("amesos2"), with_backend("cholmod"), with_backend("ldl"),
       "{threads: 1, preconditioner: {type: composed, factorization: {type: multigrid}}}",
       "{threads: 1, preconditioner: {type: control}}",
       "{threads: 1, preconditioner: {type: control, factorization: {type: muelu}}}",
       "{threads: 1, krylov: {type: belos}, preconditioner: {type: exact}}"});
  using Answer = std::pair<std::vector<double>, std::vector<Index>>;
  const auto answer = [&](std::size_t k) {
    const Result result = solve_alone(problem, settings[k % settings.size()]);
    EXPECT_EQ(result.status, Status::optimal);
    return Answer(result.x, order_by_dissection(graph, [] {}));
  };
  std::vector<Answer> alone;
  for (std::size_t k = 0; k < settings.size(); ++k) alone.push_back(answer(k));

  std::signal(SIGTERM, [](int) { ++terminations; });
  int sent = 0;
  for (std::size_t round = 0; round < 20; ++round) {
    std::atomic<int> running = 8;
    std::vector<std::jthread> threads;
    // The eighth thread has each back end in turn beside another that has it too.
    for (std::size_t k = round; k < round + 8; ++k) {
      threads.emplace_back([&, k] {
        EXPECT_TRUE(answer(k) == alone[k % settings.size()]) << settings[k % settings.size()];
        --running;
      });
    }
    do {
      kill(getpid(), SIGTERM);
      for (++sent; terminations < sent;) std::this_thread::sleep_for(std::chrono::milliseconds(1));
      std::this_thread::sleep_for(std::chrono::milliseconds(2));
    } while (running > 0);
  }
  EXPECT_EQ(terminations, sent);
}

TEST(Threads, ABatchAndItsGradientAreTheSameOnAnyNumber) {
  for (const auto& [size, count] : {std::pair{20, 60}, {300, 9}, {300, 3}}) {
    Random random(1);
    Batch batch{count, generate("CVXQP1", size)};
    for (int k = 0; k < count * size; ++k) batch.c.push_back(100 * random.uniform());
    const auto on = [&](const char* threads) {
      BatchSolver solver(Config().set("threads", threads), make_registry());
      const BatchResult& result = solver.solve(batch);
      EXPECT_THAT(result.statuses, ::testing::Each(Status::optimal));
      const BatchGradient gradient = solver.adjoint({.x = batch.c});
      return std::array{result.x, result.y, gradient.c, gradient.lower, gradient.q(batch)};
    };
    EXPECT_TRUE(on("1") == on("3")) << size << " variables";
  }
}

TEST(Threads, OverlappingSolvesGiveTheHostItsBlasThreadsBack) {
  openblas_set_num_threads(2);
  std::latch has_begun(1);
  std::latch may_end(1);
  std::jthread second;
  {
    const BlasThreads first(1);
    second = std::jthread([&] {
      const BlasThreads own(1);
      has_begun.count_down();
      may_end.wait();
    });
    has_begun.wait();
  }
  EXPECT_EQ(openblas_get_num_threads(), 1);
  may_end.count_down();
  second.join();
  EXPECT_EQ(openblas_get_num_threads(), 2);
}

TEST(Threads, HelpersGiveTheOptimumThatOneThreadDoes) {
  Random random(1);
  const Dense factor = random_dense(random, 400, 400);
  Problem dense = generate("QPBAND", 400);
  dense.q = by_columns(factor * factor.transpose() / 400 + Dense::Identity(400, 400));
  for (const auto& [problem, type] :
       {std::pair{generate("OBSTACLE3D", 13824), "auto"},
        {generate("POISSON3D", 5488), "direct"},
        {generate("CVXQP3-D", 2000), "auto"},
        {generate("CVXQP1", 3000), "low_rank, refresh: {type: fixed}"},
        {generate("QPBAND", 20000), "auto"},
        {dense, "nystrom"},
        {dense, "dense"}}) {
    const Result result =
        solve_alone(problem, std::string("{threads: 2, preconditioner: {type: ") + type + "}}");
    EXPECT_EQ(result.status, Status::optimal) << problem.name;
    const double alone = solve_alone(problem, "threads: 1").objective;
    EXPECT_NEAR(result.objective, alone, 1e-6 * (1 + std::abs(alone))) << problem.name;
  }
}

}  // namespace
}  // namespace reschur::test::threads
