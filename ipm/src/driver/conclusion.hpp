#pragma once

#include <optional>

#include "methods/methods.hpp"

namespace reschur {

/// The result so far, with this rank's entries and its last notes. `cause` is what cut the solve
/// short, if anything. Collective.
void conclude(SolveState& state, std::optional<Status> cause);

/// At x = 0, after a failure that may have left the ranks with the points of different iterations.
void conclude_without_point(SolveState& state, Status status);

}  // namespace reschur
