#pragma once

#include <optional>
#include <string>

#include "reschur/core/distributed_problem.hpp"

namespace reschur {

/// OBSTACLE3D and POISSON3D, which docs/problems.md defines.
const std::vector<std::string>& mesh_problems();

/// One of those, of which each rank builds its own slab. `n` is as in generate(). Empty for any
/// other name. Collective.
std::optional<DistributedProblem> generate_on_ranks(std::string_view name, Index n,
                                                    const Communicator& ranks);

}  // namespace reschur
