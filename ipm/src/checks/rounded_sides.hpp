#pragma once

// Sides that a program has computed carry rounding errors, and a model that is infeasible by those
// alone is meant to be feasible. A side may move by 1e-14 of itself. It may also become zero if it
// is below 1e-14 of the size of its row or variable, and below 1e-9. All functions are collective,
// and say what they have moved, if anything.

#include <optional>
#include <string>

#include "model.hpp"

namespace reschur {

/// Moves only the sides that cross, and those that an empty row breaks.
std::optional<std::string> mend_contradictions(Model& model, const Names& names);

/// Moves every side that may become zero, and that zero would break.
std::optional<std::string> mend_zeros(Model& model, const Names& names);

}  // namespace reschur
