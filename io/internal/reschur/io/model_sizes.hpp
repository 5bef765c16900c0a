#pragma once

#include <string>

#include "reschur/core/distributed_problem.hpp"
#include "reschur/ipm/result.hpp"

namespace reschur {

/// "5 variables, 3 rows, 7 entries in A, 9 in Q"
std::string describe_sizes(const Problem& problem);
std::string describe_sizes(const DistributedProblem& problem);

/// As to_html() for a Problem, given its name and those sizes.
std::string to_html(const Result& result, const std::string& name, const std::string& sizes,
                    double read_seconds);

}  // namespace reschur
