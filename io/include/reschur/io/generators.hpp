#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "reschur/core/problem.hpp"

namespace reschur {

/// The 16 test problems of Bellavia, De Simone, di Serafino and Morini, in the order of their
/// tables. docs/problems.md has the formulas.
const std::vector<std::string>& paper_problems();

/// One of those, or another of their families with one of its suffixes, such as CVXQP2-M; or
/// OBSTACLE3D or POISSON3D. It has n variables, or its usual number if n is 0. Throws Error for a
/// size that the family lacks.
Problem generate(std::string_view name, Index n = 0);

}  // namespace reschur
