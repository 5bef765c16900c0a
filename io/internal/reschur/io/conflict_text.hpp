#pragma once

// A conflict for people to read. A row or variable without a name is called as in a result file.

#include <string>

#include "reschur/core/problem.hpp"
#include "reschur/ipm/conflict.hpp"

namespace reschur {

/// A heading, and a line for each item. No final newline, and empty if there are no items.
std::string to_text(const Conflict& conflict, const Problem& problem, bool with_terms = true);

/// For items that cannot all hold: their rows and the variables in those, with no other sides and
/// no objective.
Problem to_problem(const Conflict& conflict, const Problem& problem);

}  // namespace reschur
