#include <numeric>

#include "support/dense.hpp"
#include "symbolic/elimination_tree.hpp"
#include "symbolic/schedule.hpp"
#include "symbolic/supernodes.hpp"

namespace reschur::test {
namespace {

Dense random_pattern(Random& random, int size, double entries_a_row) {
  const Dense half = random_dense(random, size, size, entries_a_row / size).cwiseAbs();
  return half + half.transpose() + Dense::Identity(size, size);
}

EliminationTree natural_tree(const Dense& pattern) {
  std::vector<Index> order(pattern.rows());
  std::iota(order.begin(), order.end(), 0);
  return {SparseGraph(by_columns(pattern.triangularView<Eigen::Lower>())), order};
}

/// The rows of each column of the factor, by playing the elimination game.
std::vector<std::vector<Index>> eliminate(Dense pattern, const std::vector<Index>& order) {
  std::vector<std::vector<Index>> columns(order.size());
  for (Index k = 0; k < std::ssize(order); ++k) {
    for (Index i = k; i < std::ssize(order); ++i) {
      if (pattern(order[i], order[k]) != 0) columns[k].push_back(i);
    }
    for (const Index i : columns[k]) {
      for (const Index j : columns[k]) pattern(order[i], order[j]) = 1;
    }
  }
  return columns;
}

double entries_under(const Dense& pattern, const std::vector<Index>& order) {
  double entries = 0;
  for (const auto& column : eliminate(pattern, order))
    entries += static_cast<double>(column.size());
  return entries;
}

TEST(EliminationTree, AgreesWithTheEliminationGame) {
  Random random(1);
  for (const double density : {0.0, 0.3, 0.7, 1.5, 4.0}) {
    const Dense pattern = random_pattern(random, 60, density);
    const EliminationTree tree = natural_tree(pattern);
    const auto columns = eliminate(pattern, tree.order);
    for (Index k = 0; k < tree.size(); ++k) {
      EXPECT_EQ(tree.counts[k], std::ssize(columns[k]));
      EXPECT_EQ(tree.parents[k], columns[k].size() > 1 ? columns[k][1] : -1);
    }
    std::vector<Index> natural(tree.size());
    std::iota(natural.begin(), natural.end(), 0);
    EXPECT_EQ(tree.entries, entries_under(pattern, natural));
    EXPECT_EQ(tree.entries, entries_under(pattern, Supernodes(tree, {}).order));
  }
}

TEST(Schedule, GivesEachNodeOnceAndAfterItsChildren) {
  Random random(2);
  for (const double density : {0.2, 0.6, 2.0}) {
    const EliminationTree tree = natural_tree(random_pattern(random, 200, density));
    const std::vector<double> work(tree.counts.begin(), tree.counts.end());
    for (const int threads : {1, 2, 5}) {
      const Schedule schedule(tree.parents, work, threads, 20);
      std::vector<int> owners(tree.size(), -1);
      const auto own = [&](Index k, int owner) { EXPECT_EQ(std::exchange(owners[k], owner), -1); };
      for (const Index k : schedule.top) own(k, threads);
      for (int thread = 0; thread < threads; ++thread) {
        for (const auto [begin, end] : schedule.subtrees[thread]) {
          for (Index k = begin; k < end; ++k) own(k, thread);
        }
      }
      for (Index k = 0; k < tree.size(); ++k) {
        const int above = tree.parents[k] < 0 ? threads : owners[tree.parents[k]];
        EXPECT_TRUE(owners[k] >= 0 && (above == owners[k] || above == threads)) << k;
      }
    }
  }
}

TEST(Schedule, SplitsAForkButNotAChain) {
  const std::vector<double> work(5, 1);
  EXPECT_THAT(Schedule(std::vector{1, 4, 3, 4, -1}, work, 2, 10).top, ::testing::ElementsAre(4));
  EXPECT_THAT(Schedule(std::vector{1, 2, 3, 4, -1}, work, 2, 10).top, ::testing::IsEmpty());
}

}  // namespace
}  // namespace reschur::test
