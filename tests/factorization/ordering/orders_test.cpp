#include "ordering/orders.hpp"

#include <numeric>

#include "reschur/core/compressed.hpp"
#include "support/support.hpp"
#include "symbolic/elimination_tree.hpp"

namespace reschur::test {
namespace {

class Edges {
 public:
  explicit Edges(Index nodes) : nodes_(nodes) {}
  void join(Index one, Index other) {
    entries_.push_back({std::min(one, other), std::max(one, other), 1});
  }
  SparseGraph graph() const { return SparseGraph(compress(entries_, nodes_)); }

 private:
  Index nodes_;
  std::vector<Triplet> entries_;
};

/// A square mesh with `unknowns` nodes at each point.
SparseGraph square_mesh(Index side, Index unknowns = 1) {
  Edges edges(side * side * unknowns);
  for (Index point = 0; point < side * side; ++point) {
    for (const Index other : {point, point % side > 0 ? point - 1 : -1, point - side}) {
      for (Index k = 0; k < unknowns * unknowns && other >= 0; ++k)
        edges.join(point * unknowns + k / unknowns, other * unknowns + k % unknowns);
    }
  }
  return edges.graph();
}

std::vector<Index> natural_order(const SparseGraph& graph) {
  std::vector<Index> order(graph.size());
  std::iota(order.begin(), order.end(), 0);
  return order;
}

void expect_each_once(const SparseGraph& graph, std::vector<Index> order) {
  std::ranges::sort(order);
  EXPECT_EQ(order, natural_order(graph));
}

void never_stop() {}

TEST(Orders, ListEachNodeOnce) {
  for (unsigned seed = 0; seed < 30; ++seed) {
    Random random(seed);
    const Index nodes = 1 + random.below(seed < 20 ? 40 : 600);
    Edges edges(nodes);
    for (int k = random.below(4 * nodes); k > 0; --k)
      edges.join(random.below(nodes), random.below(random.chance(0.3) ? 1 : nodes));
    const SparseGraph graph = edges.graph();
    expect_each_once(graph, order_by_least_fill(graph, never_stop));
    expect_each_once(graph, order_by_least_fill(graph, never_stop, {}, FillScore::mean));
    expect_each_once(graph, order_by_dissection(graph, never_stop));
  }
}

TEST(Orders, LeaveATreeWithoutFill) {
  constexpr Index nodes = 500;
  Random random(1);
  Edges edges(nodes);
  for (Index node = 1; node < nodes; ++node) edges.join(node, random.below(node));
  const SparseGraph graph = edges.graph();
  EXPECT_EQ(EliminationTree(graph, order_by_least_fill(graph, never_stop)).entries, 2 * nodes - 1);
}

TEST(Orders, BeatTheBandOfAMesh) {
  for (const SparseGraph& graph : {square_mesh(50), square_mesh(40, 2)}) {
    const double band = EliminationTree(graph, natural_order(graph)).flops;
    EXPECT_LT(EliminationTree(graph, order_by_least_fill(graph, never_stop)).flops, band / 3);
    EXPECT_LT(EliminationTree(graph, order_by_dissection(graph, never_stop)).flops, band / 3);
  }
}

TEST(Orders, CountTheHubsThatTheySetAside) {
  // As in unit commitment: a chain for each unit, whose links each meet their period's row.
  constexpr Index periods = 31;
  constexpr Index units = 250;
  Edges edges(periods * (units + 1));
  for (Index node = periods; node < periods * (units + 1); ++node) {
    edges.join(node, node % periods);
    if (node % periods > 0) edges.join(node, node - 1);
  }
  const SparseGraph graph = edges.graph();
  EXPECT_EQ(std::ssize(find_hubs(graph)), periods);
  // From end to end, a chain's columns would have 18 entries on average.
  EXPECT_LT(EliminationTree(graph, order_by_least_fill(graph, never_stop)).entries,
            9 * graph.size());
}

TEST(Orders, CanBeStopped) {
  const SparseGraph graph = square_mesh(150);
  const Poll stop = [] { throw Stopped(); };
  EXPECT_THROW(order_by_least_fill(graph, stop), Stopped);
  EXPECT_THROW(order_by_dissection(graph, stop), Stopped);
}

TEST(Orders, AFullBandKeepsItsOrderAndAnArrowDoesNot) {
  constexpr Index size = 200;
  std::vector<Triplet> entries;
  for (Index j = 0; j < size; ++j) {
    for (Index i = j; i < std::min(size, j + 4); ++i) entries.push_back({j, i, 1});
  }
  EXPECT_TRUE(is_in_order(compress(entries, size)));
  for (Index i = 4; i < size; ++i) entries.push_back({0, i, 1});
  EXPECT_FALSE(is_in_order(compress(entries, size)));
}

}  // namespace
}  // namespace reschur::test
