#pragma once

// What other solvers cannot read is written with rows and columns that stand in for it. Their names
// are reserved, so that reading the file gives the very problem back.

#include <string_view>

#include "reschur/core/problem.hpp"

namespace reschur {

/// A last column, fixed at 1, whose cost is the objective's constant.
inline constexpr std::string_view constant_column = "~constant";
/// Ends the name of a row that repeats the one before it, to give its upper bound.
inline constexpr std::string_view upper_row_suffix = "~upper";
/// The row of a problem that has none.
inline constexpr std::string_view empty_row = "~empty";

inline bool is_stand_in_name(std::string_view name) {
  return name == constant_column || name == empty_row || name.ends_with(upper_row_suffix);
}

/// For a problem as it was read, with all its names and a sorted A. A stand-in that has been edited
/// into something else stays.
void remove_stand_ins(Problem& problem);

}  // namespace reschur
