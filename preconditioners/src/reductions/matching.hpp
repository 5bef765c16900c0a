#pragma once

#include <vector>

#include "reschur/core/kkt_system.hpp"
#include "reschur/core/weighted_sum.hpp"

namespace reschur {

/// Matches free variables without curvature to equality rows in which they are large, as a bus's
/// angle is to its balance. The pairs hold the variable, then the row. There are none on several
/// ranks, or unless a good part of the rows have one.
std::vector<PivotPair> match_free_variables(const KktSystem& system);

}  // namespace reschur
