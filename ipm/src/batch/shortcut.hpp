#pragma once

#include "checks/measures.hpp"
#include "driver/settings.hpp"
#include "driver/solve_cache.hpp"

namespace reschur {

/// If a batch's problem goes to the DualMethod first, without a Solver, whose driver, journal and
/// check of Q take several times as long as a tiny solve.
bool suits_shortcut(const Model& model, const Settings& settings, const Resources& resources);

struct Optimum {
  Point point;
  double objective;
};

/// For such a model, which the cache has admitted. The optimum has passed the checks that a Solver
/// makes. If there is none, a Solver must say why.
std::optional<Optimum> take_shortcut(const Model& model, const std::optional<Point>& start,
                                     const Settings& settings, const Resources& resources,
                                     SolveCache& cache);

}  // namespace reschur
