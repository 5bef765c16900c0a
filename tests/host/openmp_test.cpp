// Under an OpenBLAS that is built on OpenMP, which CMakeLists.txt puts first on the library path.

#include "reschur/core/host/openmp.hpp"

#include <cblas.h>

#include "host/host.hpp"
#include "reschur/core/machine.hpp"

namespace reschur::test::openmp_blas {
namespace {

class OpenMpBlas : public ::testing::Test {
  void SetUp() override {
    if (openblas_get_parallel() != OPENBLAS_OPENMP) GTEST_SKIP() << "OpenBLAS is another build";
  }
};

TEST_F(OpenMpBlas, EveryPresetAndBackEndSolvesAndTheHostKeepsItsThreads) {
  openmp::exchange_threads(3);
  std::vector<Config> configs{Config(), Config::preset("paper")};
  if (is_built("belos")) configs.push_back(Config::preset("trilinos"));
  for (const std::string& name : only_built({"cholmod", "ldl", "mumps"}))
    configs.push_back(Config::from_yaml(with_backend(name)));
  const Problem problem = generate("CVXQP3-D", 1000);
  for (Config& config : configs) {
    EXPECT_EQ(Solver(config.set("threads", "2"), make_registry()).solve(problem).status,
              Status::optimal);
  }
  EXPECT_EQ(openmp::exchange_threads(3), 3);
}

TEST_F(OpenMpBlas, HelpersStartNoThreadsOfTheirOwn) {
  const auto before = running_threads();
  EXPECT_EQ(solve_alone(generate("CVXQP3-D", 3000), with_backend("ldl", "2")).status,
            Status::optimal);
  EXPECT_EQ(running_threads(), before + 1);
}

TEST_F(OpenMpBlas, ItGetsOneThreadWhereARegionWouldGetNoMore) {
  const openmp::Serial serial;
  const BlasThreads blas(2);
  EXPECT_EQ(openmp::exchange_threads(1), 1);
}

}  // namespace
}  // namespace reschur::test::openmp_blas
