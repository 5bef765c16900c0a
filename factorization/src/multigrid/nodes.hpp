#pragma once

#include <vector>

#include "multigrid/sum_rows.hpp"

namespace reschur::multigrid {

/// This rank's unknowns, in groups that belong to one node of a mesh, and in an order for sweeps.
struct Nodes {
  /// `smooth` is as in WeightedSum, and is not empty.
  Nodes(const WeightedSum& matrix, const SumRows& rows, const Vector& smooth,
        bool may_group = true);

  /// Unknowns at each node. They follow one another.
  int width = 1;
  /// The node at each place of the order, and the place of each node.
  std::vector<Index> order;
  std::vector<Index> places;
  /// The places from cuts[k] to cuts[k + 1] meet those of no other k, so that each such part can
  /// have a thread. Those from the last cut on lie between the parts.
  std::vector<Index> cuts;
};

}  // namespace reschur::multigrid
