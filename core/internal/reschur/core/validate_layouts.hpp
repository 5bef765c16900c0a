#pragma once

#include "reschur/core/distributed_problem.hpp"

namespace reschur {

/// Refuses a problem with a part that is unset, is on other ranks than `communicator`, or does not
/// have the layout that A gives it. Collective on `communicator`, and on none of the problem's.
/// The arrays of a matrix are not read if it is a copy of the one that is known to be sound.
void validate_layouts(const DistributedProblem& problem, const Communicator& communicator,
                      const SparseMatrix* sound_q = nullptr, const SparseMatrix* sound_a = nullptr);

}  // namespace reschur
