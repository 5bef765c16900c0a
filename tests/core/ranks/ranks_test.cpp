#include "ranks/roll_call.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/error.hpp"
#include "reschur/core/ranks/failures.hpp"
#include "reschur/core/ranks/partition.hpp"
#include "reschur/core/validate.hpp"
#include "support/dense.hpp"
#include "support/meshes.hpp"

namespace reschur::test::between_ranks {
namespace {

bool is_last() { return ranks().rank() == ranks().size() - 1; }

TEST(RanksFailures, OneRanksExceptionEndsTheOthersCollectives) {
  Random random(1);
  const SparseMatrix matrix = spread(random_dense(random, 9, 9));
  Vector x(matrix.rows(), 1);
  Vector y = x;
  const std::vector<std::function<void()>> collectives{
      [&] { x.norm(); },   [&] { matrix.apply(x, y); },          [&] { matrix.transposed(); },
      [&] { x.gather(); }, [&] { ranks().broadcast_text("a"); }, [&] { ranks().agree([] {}); }};
  for (const auto& collective : collectives) {
    const auto work = [&] {
      if (is_last()) throw Error("the last rank's");
      collective();
      ADD_FAILURE() << "a rank went on without the last";
    };
    EXPECT_EQ(error_of([&] { together(ranks(), work); }), "the last rank's");
    EXPECT_EQ(ranks().sum(1), ranks().size());
  }
}

TEST(RanksFailures, OnlyAShortageOnAllRanksHasAWayRoundIt) {
  EXPECT_TRUE(fits_in_memory(ranks(), [] {}));
  EXPECT_FALSE(fits_in_memory(ranks(), [] { throw std::bad_alloc(); }));
  const auto on_last = [] {
    if (is_last()) throw std::bad_alloc();
  };
  EXPECT_FALSE(fits_in_memory(ranks(), [&] { ranks().agree(on_last); }));
  if (!ranks().is_distributed()) return;
  EXPECT_THROW(fits_in_memory(ranks(), [&] { fits_in_memory(ranks(), on_last); }), UnevenShortage);
}

TEST(RanksFailures, CountsPastAnIntAreRefused) {
  constexpr int over_half = 1100000000;
  EXPECT_THAT(offsets_of({over_half, 3}), ElementsAre(0, over_half, over_half + 3));
  EXPECT_THAT(error_of([] { offsets_of({over_half, over_half}); }), HasSubstr("2147483647"));
  if (!ranks().is_distributed()) return;
  EXPECT_THAT(error_of([] { Layout(over_half, ranks()); }), HasSubstr("2147483647"));
}

TEST(RanksHalo, ProductsMatchDenseAlgebraWhateverTheBandwidth) {
  Random random(2);
  for (const int width : {0, 1, 4, 60}) {
    Dense dense = random_dense(random, 60, 60, 0.7);
    for (int i = 0; i < 60; ++i) {
      for (int j = 0; j < 60; ++j) dense(i, j) *= std::abs(i - j) <= width ? 1 : 0;
    }
    const SparseMatrix matrix = spread(dense);
    const Column x = random_dense(random, 60, 1);
    const Vector own = spread(x, matrix.columns());
    Vector y(matrix.rows());
    matrix.scaled(own, own).apply(own, y);
    EXPECT_LT(relative_error(whole(y), x.asDiagonal() * dense * x.asDiagonal() * x), 1e-14)
        << width;
    matrix.transposed().apply(own, y);
    EXPECT_LT(relative_error(whole(y), dense.transpose() * x), 1e-14) << width;
    if (width == 1) {
      EXPECT_LE(matrix.global_ghosts(), 2 * (ranks().size() - 1));
    }
  }
}

TEST(RanksPartition, AShuffledMeshIsCutAlongPlanesAndAnsweredInItsOwnOrder) {
  constexpr int side = 7;
  const Problem ordered = control_on(side);
  const Problem shuffled = disguise(ordered, 3, 0);
  Partition partition;
  const DistributedProblem parts = distribute(shuffled, ranks(), partition);
  EXPECT_LE(parts.a.global_ghosts(), 3 * side * side * (ranks().size() - 1));
  EXPECT_LE(parts.a.rows().size(), 1.1 * shuffled.rows() / ranks().size());

  const Result cold = solve(shuffled);
  EXPECT_TRUE(is_optimum(shuffled, cold, solve(ordered).objective));
  Solver solver({}, make_registry(), ranks());
  const Result warm = solver.solve(shuffled, Start{cold.x, cold.y, cold.z});
  EXPECT_NEAR(warm.iterations.at(0).objective, cold.objective, 1e-4);
}

TEST(RanksPartition, MessagesNameTheModelsOwnVariables) {
  Problem problem = disguise(obstacle_on(6), 4, 0);
  for (Index j = 0; j < problem.columns(); ++j)
    problem.column_names.push_back("v" + std::to_string(j));
  problem.upper[77] = problem.lower[77] - 1;
  EXPECT_THAT(notes(solve(problem)), HasSubstr("\"v77\""));
  problem.c[200] = NAN;
  EXPECT_EQ(error_of([&] { solve(problem); }), "the cost of variable \"v200\" is nan");
}

}  // namespace
}  // namespace reschur::test::between_ranks
