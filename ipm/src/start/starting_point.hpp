#pragma once

#include "iteration/newton.hpp"

namespace reschur {

inline constexpr int cold_start_solves = 2;

/// Mehrotra's starting point, for general bounds: least-squares estimates of the primal and the
/// dual solution from one factorisation, pushed into the interior. False if a solve fails.
bool start_cold(State& state, KktSolver& kkt, Regularization regularization);

}  // namespace reschur
