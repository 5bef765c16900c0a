#pragma once

#include <vector>

#include "reschur/core/distributed_problem.hpp"

namespace reschur {

/// How a model's variables, or its rows, are dealt out to the ranks. Only the root's is filled in.
struct Deal {
  /// The model's own index of each place, with the first rank's places first. Empty if each keeps
  /// its own.
  std::vector<Index> origins;
  /// How many each rank gets.
  std::vector<Index> shares;

  /// From the model's order to that of the places, and back. An array of another size is left as it
  /// is.
  std::vector<double> to_places(std::vector<double> values) const;
  std::vector<double> to_model(std::vector<double> values) const;
};

struct Partition {
  Deal variables;
  Deal rows;
};

/// Cuts the graph of [Q Aᵀ; A 0] into parts that few entries join. Each gets an equal share of the
/// variables' work and of the rows'. Both matrices are given by rows, and Q whole.
Partition partition_graph(const CompressedMatrix& q, const CompressedMatrix& a, int parts);

/// As distribute() without one, but by the model's graph. A partition that has the model's sizes is
/// used again, so that the last solution's entries stay where they are. The names are the root's.
DistributedProblem distribute(const Problem& problem, const Communicator& communicator,
                              Partition& partition);

}  // namespace reschur
