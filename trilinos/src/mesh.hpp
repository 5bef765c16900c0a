#pragma once

#include "reschur/factorization/package_seed.hpp"
#include "reschur/trilinos/trilinos.hpp"

namespace reschur::trilinos {

/// As add_mesh(), and returns what the seeds share. Null if the mesh is empty.
std::shared_ptr<const MeshVectors> register_mesh(Registry& registry, const Mesh& mesh);

}  // namespace reschur::trilinos
