#pragma once

#include <span>
#include <vector>

#include "ordering/graph.hpp"

namespace reschur {

/// The shape of a Cholesky factor, found in time that is nearly linear in the matrix's entries.
struct EliminationTree {
  EliminationTree() = default;
  /// `given` lists the nodes in the order of their elimination. A node that directly precedes its
  /// parent there still does so in `order`.
  EliminationTree(const SparseGraph& graph, std::span<const Index> given);

  Index size() const { return static_cast<Index>(order.size()); }

  /// An order with the same factor, in which each subtree is a range that ends with its root.
  std::vector<Index> order;
  /// For each column of the factor, its first row below the diagonal; −1 at a root.
  std::vector<Index> parents;
  /// Its entries, the diagonal one included.
  std::vector<Index> counts;
  double entries = 0;
  double flops = 0;
};

/// The inverse of a permutation.
std::vector<Index> places_in(std::span<const Index> order);

}  // namespace reschur
