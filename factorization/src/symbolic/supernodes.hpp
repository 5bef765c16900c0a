#pragma once

#include <vector>

#include "symbolic/elimination_tree.hpp"

namespace reschur {

/// Groups of a factor's columns that are stored with the same rows. Each is a connected part of the
/// elimination tree, and has explicit zeros where that saves time.
struct Supernodes {
  /// `leads_pair` is empty, or marks the tree's columns that must directly precede the next.
  Supernodes(const EliminationTree& tree, const std::vector<bool>& leads_pair);

  /// An order with the same factor. Each group is a range of it, and so is each subtree of groups,
  /// which begins with its largest branch.
  std::vector<Index> order;
  /// Where each group begins, and the last ends.
  std::vector<Index> starts;
};

}  // namespace reschur
