#pragma once

#include "reschur/core/distributed_problem.hpp"

namespace reschur {

/// Refuses a problem with a part that is unset, is on other ranks than `communicator`, or does not
/// have the layout that A gives it. Collective on `communicator`, and on none of the problem's.
void validate_layouts(const DistributedProblem& problem, const Communicator& communicator);

}  // namespace reschur
