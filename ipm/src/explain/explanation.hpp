#pragma once

#include <optional>

#include "reschur/ipm/solver.hpp"

namespace reschur {

/// Solver::conflict() on one rank, under that solver's options. Empty if the result says that the
/// problem is infeasible, but holds no certificate for it.
std::optional<Conflict> explain(const Problem& problem, const Result& result,
                                const Options& options, Observer* observer);

}  // namespace reschur
