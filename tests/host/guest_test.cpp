// What the library must leave alone in a process that is not its own.

#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <optional>
#include <set>

#include "host/host.hpp"
#include "ordering/orders.hpp"
#include "reschur/core/host/guest.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/mpi_session.hpp"
#include "reschur/core/parallel.hpp"
#ifdef RESCHUR_HAS_MPI
#include <mpi.h>
#endif
#ifdef RESCHUR_HAS_HYPRE
#include <HYPRE_utilities.h>
#endif

namespace reschur::test::guest {
namespace {

void solve_with_every_backend() {
  for (const std::string& name : builtin_names("factorization"))
    EXPECT_EQ(solve_alone(generate("OBSTACLE3D", 27),
                          "preconditioner: {type: primal, factorization: {type: " + name + "}}")
                  .status,
              Status::optimal)
        << name;
}

TEST(Guest, TheEnvironmentAndTheSignalHandlersStay) {
  const auto state = [] {
    std::set<std::string> variables;
    for (char** entry = environ; *entry != nullptr; ++entry) variables.insert(*entry);
    std::vector<std::pair<void (*)(int), int>> handlers;
    for (int number = 1; number < 32; ++number) {
      struct sigaction action {};
      sigaction(number, nullptr, &action);
      handlers.emplace_back(action.sa_handler, action.sa_flags & static_cast<int>(SA_RESETHAND));
    }
    return std::pair(variables, handlers);
  };
  unsetenv("OMPI_MCA_pml");
  std::signal(SIGTERM, [](int) {});
  const auto before = state();
  solve_with_every_backend();
  EXPECT_EQ(state(), before);
}

TEST(Guest, TheHostsRandomNumbersGoOnWhereTheyWere) {
  std::srand(7);
  const std::array expected{std::rand(), std::rand()};
  std::srand(7);
  EXPECT_EQ(std::rand(), expected[0]);
  solve_with_every_backend();
  const SparseGraph graph = mesh_graph();
  EXPECT_EQ(std::ssize(order_by_dissection(graph, [] {})), graph.size());
  EXPECT_EQ(std::rand(), expected[1]);
}

TEST(Guest, AProgramStopsTheBlasThreadsUntilABackEndNeedsThem) {
  const Problem problem = generate("CVXQP3-D", 1000);
  stop_blas_threads();
  const auto stopped = running_threads();
  EXPECT_EQ(solve_alone(problem, "threads: 1").status, Status::optimal);
  EXPECT_EQ(running_threads(), stopped);
  { const BlasThreads again(2); }
  EXPECT_GT(running_threads(), stopped);
  EXPECT_EQ(solve_alone(problem, with_backend("cholmod", "2")).status, Status::optimal);
}

TEST(Guest, ASchedulersShareOfTheProcessorsIsKeptTo) {
  setenv("OMP_NUM_THREADS", "1,4", 1);
  const auto before = running_threads();
  EXPECT_EQ(solve_alone(generate("OBSTACLE3D", 27000), "").status, Status::optimal);
  EXPECT_EQ(running_threads(), before);
  EXPECT_EQ(available_threads(), 1);
}

#ifdef RESCHUR_HAS_MPI
TEST(Guest, AutoDoesNotStartMpi) {
  const Result result =
      solve_alone(generate("POISSON3D"), "preconditioner: {candidates: multigrid}");
  EXPECT_EQ(result.iterations.back().strategy, "multigrid");
  int started = 1;
  MPI_Initialized(&started);
  EXPECT_EQ(started, 0);
}

TEST(Guest, MpiStartsWithoutAFolderThatOtherProcessesShare) {
#if OMPI_MAJOR_VERSION >= 6
  GTEST_SKIP() << "Open MPI 6 always makes one, but leaves it when it ends";
#endif
  const Scratch scratch;
  const std::filesystem::path temporary = scratch / "tmp";
  std::filesystem::create_directory(temporary);
  setenv("TMPDIR", temporary.c_str(), 1);
  require_mpi({});
  int started = 0;
  MPI_Initialized(&started);
  EXPECT_NE(started, 0);
  EXPECT_TRUE(std::filesystem::is_empty(temporary));
}
#endif

#ifdef RESCHUR_HAS_HYPRE
TEST(Guest, HypreKeepsTheHostsChoiceOfMemory) {
  require_mpi({});
  HYPRE_Init();
  HYPRE_SetMemoryLocation(HYPRE_MEMORY_DEVICE);
  const Result result =
      solve_alone(generate("OBSTACLE3D", 1000),
                  "preconditioner: {type: primal, factorization: {type: multigrid}}");
  EXPECT_EQ(result.status, Status::optimal);
  HYPRE_MemoryLocation location = HYPRE_MEMORY_HOST;
  HYPRE_GetMemoryLocation(&location);
  EXPECT_EQ(location, HYPRE_MEMORY_DEVICE);
}
#endif

TEST(Guest, AForkedChildHasHelpersOfItsOwn) {
  const Problem problem = generate("OBSTACLE3D", 27000);
  solve_with_every_backend();
  const Result parents = solve_alone(problem, "threads: 2");
  const pid_t child = fork();
  if (child == 0) {
    const auto before = running_threads();
    in_parallel(2, [](int) {});
    const bool has_helper = running_threads() > before;
    std::exit(has_helper && solve_alone(problem, "threads: 2").x == parents.x ? 0 : 1);
  }
  int status = -1;
  waitpid(child, &status, 0);
  EXPECT_EQ(status, 0);
  solve_with_every_backend();
}

/// It is destroyed after everything that a solve has registered with atexit().
std::vector<Solver> global_solvers;

TEST(Guest, GlobalSolversLetTheProcessEnd) {
  ::testing::GTEST_FLAG(death_test_style) = "threadsafe";
  const auto solve_and_exit = [] {
    for (const std::string& yaml :
         only_built({with_backend("amesos2"), with_backend("mumps"), with_backend("ldl", "2"),
                     "krylov: {type: belos}",
                     "preconditioner: {type: control, factorization: {type: muelu}}",
                     "preconditioner: {type: control, factorization: {type: ifpack2}}",
                     "preconditioner: {type: composed, factorization: {type: multigrid}}"}))
      global_solvers.emplace_back(Config::from_yaml(yaml), make_registry())
          .solve(generate("POISSON3D", 54));
    std::exit(0);
  };
  EXPECT_EXIT(solve_and_exit(), ::testing::ExitedWithCode(0), "^$");
}

}  // namespace
}  // namespace reschur::test::guest

int main(int argc, char** argv) {
  ::testing::InitGoogleMock(&argc, argv);
  return RUN_ALL_TESTS();
}
