#include "ordering/graph.hpp"

#include <numeric>
#include <utility>

#include "reschur/core/large_array.hpp"

namespace reschur {

SparseGraph::SparseGraph(const CompressedMatrix& lower) : starts(lower.lines() + 1) {
  const auto below_diagonal = [&](Index j) {
    const auto rows = std::span(lower.indices).subspan(lower.starts[j], lower.length(j));
    return rows.subspan(!rows.empty() && rows[0] == j ? 1 : 0);
  };
  for (Index j = 0; j < size(); ++j) {
    const auto rows = below_diagonal(j);
    starts[j + 1] += rows.size();
    for (const Index i : rows) ++starts[i + 1];
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  reserve_large(neighbours, starts.back());
  neighbours.resize(starts.back());
  std::vector<std::size_t> next = starts;
  for (Index j = 0; j < size(); ++j) {
    Index* own = neighbours.data() + next[j];
    for (const Index i : below_diagonal(j)) {
      *own++ = i;
      neighbours[next[i]++] = j;
    }
  }
}

Pairing::Pairing(Index size, std::span<const PivotPair> pairs) : node_of_(size, -1) {
  const auto add_node = [&](Index first, Index second) {
    node_of_[first] = static_cast<Index>(rows_.size());
    if (second >= 0) node_of_[second] = node_of_[first];
    rows_.emplace_back(first, second);
  };
  for (const auto [positive, negative] : pairs) add_node(positive, negative);
  for (Index row = 0; row < size; ++row) {
    if (node_of_[row] < 0) add_node(row, -1);
  }
}

SparseGraph Pairing::merge(const SparseGraph& graph) const {
  SparseGraph merged;
  reserve_large(merged.neighbours, graph.neighbours.size());
  std::vector<Index> seen_from(rows_.size(), -1);
  for (Index node = 0; node < std::ssize(rows_); ++node) {
    seen_from[node] = node;
    for (const Index row : {rows_[node].first, rows_[node].second}) {
      if (row < 0) continue;
      for (const Index other : graph.neighbours_of(row)) {
        if (std::exchange(seen_from[node_of_[other]], node) != node)
          merged.neighbours.push_back(node_of_[other]);
      }
    }
    merged.starts.push_back(merged.neighbours.size());
  }
  return merged;
}

std::vector<Index> Pairing::expand(std::span<const Index> order) const {
  std::vector<Index> rows;
  rows.reserve(node_of_.size());
  for (const Index node : order) {
    rows.push_back(rows_[node].first);
    if (rows_[node].second >= 0) rows.push_back(rows_[node].second);
  }
  return rows;
}

}  // namespace reschur
