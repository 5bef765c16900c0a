#pragma once

#include <span>
#include <vector>

#include "reschur/factorization/pairing.hpp"

namespace reschur {

/// A symmetric pattern in which each pair is one node. An order of those keeps the pairs together.
class PairedPattern {
 public:
  PairedPattern(const CompressedMatrix& lower, std::span<const PivotPair> pairs);

  /// The lower triangle on the nodes.
  const CompressedMatrix& merged() const { return merged_; }
  /// The same on the rows, where both rows of a pair have all its entries. So they share a
  /// supernode.
  const CompressedMatrix& closed() const { return closed_; }
  /// The order of the rows, for an order of the nodes. A pair's positive row goes first.
  std::vector<Index> expand(std::span<const Index> order) const;
  bool leads_pair(Index row) const {
    return rows_[node_of_[row]].first == row && rows_[node_of_[row]].second >= 0;
  }

 private:
  std::vector<Index> node_of_;
  /// Of each node. The second is −1 for a single row.
  std::vector<std::pair<Index, Index>> rows_;
  CompressedMatrix merged_;
  CompressedMatrix closed_;
};

}  // namespace reschur
