#pragma once

#include <memory>
#include <vector>

#include "reschur/factorization/seed.hpp"

namespace reschur {

/// What an application knows of the unknowns of one matrix, in its own units and local order.
struct MeshVectors {
  std::vector<Vector> null_space;
  /// One for each dimension, with an entry for each node. A node's unknowns follow one another.
  std::vector<Vector> coordinates;
  /// If some seed has met a matrix with those unknowns.
  bool was_used = false;
};

/// Adds the factorization "ifpack2", and "muelu" if it is built, with a mesh that may be null. Only
/// a build with Ifpack2 has this.
void add_package_seeds(Registry& registry, const std::shared_ptr<MeshVectors>& mesh);

}  // namespace reschur
