#pragma once

#include "methods/methods.hpp"

namespace reschur {

/// One line for a solve that ended at `point` without a claim: the likely cause, and what to try.
/// `ending` is a limit, or numerical_failure. The text is the root's. Collective.
std::string advise(SolveState& state, Status ending, const Point& point);

}  // namespace reschur
