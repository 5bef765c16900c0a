#pragma once

#include <span>
#include <vector>

#include "reschur/core/compressed_matrix.hpp"
#include "reschur/core/weighted_sum.hpp"

namespace reschur {

/// The pattern of a symmetric matrix without its diagonal, as each node's list of neighbours.
struct SparseGraph {
  SparseGraph() = default;
  explicit SparseGraph(const CompressedMatrix& lower);

  Index size() const { return static_cast<Index>(starts.size()) - 1; }
  std::span<const Index> neighbours_of(Index node) const {
    return {neighbours.data() + starts[node], starts[node + 1] - starts[node]};
  }

  std::vector<std::size_t> starts{0};
  std::vector<Index> neighbours;
};

/// A graph in which each pair is one node. An order of those keeps the pairs together.
class Pairing {
 public:
  Pairing(Index size, std::span<const PivotPair> pairs);

  SparseGraph merge(const SparseGraph& graph) const;
  /// The order of the rows, for an order of the nodes. A pair's positive row goes first.
  std::vector<Index> expand(std::span<const Index> order) const;
  bool leads_pair(Index row) const {
    return rows_[node_of_[row]].first == row && rows_[node_of_[row]].second >= 0;
  }

 private:
  std::vector<Index> node_of_;
  /// Of each node. The second is −1 for a single row.
  std::vector<std::pair<Index, Index>> rows_;
};

}  // namespace reschur
