#include "ordering/paired_pattern.hpp"

#include <algorithm>

#include "reschur/core/compressed.hpp"

namespace reschur {

PairedPattern::PairedPattern(const CompressedMatrix& lower, std::span<const PivotPair> pairs)
    : node_of_(lower.lines(), -1) {
  const auto add_node = [&](Index first, Index second) {
    node_of_[first] = static_cast<Index>(rows_.size());
    if (second >= 0) node_of_[second] = node_of_[first];
    rows_.emplace_back(first, second);
  };
  for (const auto [positive, negative] : pairs) add_node(positive, negative);
  for (Index row = 0; row < lower.lines(); ++row) {
    if (node_of_[row] < 0) add_node(row, -1);
  }
  std::vector<Triplet> triplets;
  const auto join = [&](Index one, Index other) {
    if (one >= 0 && other >= 0) triplets.push_back({std::min(one, other), std::max(one, other), 1});
  };
  for_each_entry(lower, [&](Index j, Index i, double) { join(node_of_[i], node_of_[j]); });
  merged_ = compress(triplets, static_cast<Index>(rows_.size()));
  triplets.clear();
  for_each_entry(merged_, [&](Index one, Index other, double) {
    for (const Index row : {rows_[one].first, rows_[one].second}) {
      join(row, rows_[other].first);
      join(row, rows_[other].second);
    }
  });
  closed_ = compress(triplets, lower.lines());
}

std::vector<Index> PairedPattern::expand(std::span<const Index> order) const {
  std::vector<Index> rows;
  for (const Index node : order) {
    rows.push_back(rows_[node].first);
    if (rows_[node].second >= 0) rows.push_back(rows_[node].second);
  }
  return rows;
}

}  // namespace reschur
