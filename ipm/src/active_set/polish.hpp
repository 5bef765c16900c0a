#pragma once

#include <optional>

#include "checks/entry_check.hpp"
#include "iteration/state.hpp"
#include "reschur/krylov/kkt_solver.hpp"

namespace reschur {

/// Guesses which bounds are active at the optimum near `state`, and solves the equations that they
/// give. At the point returned, active variables are exactly on their bounds, and the multipliers
/// of all other bounds are zero. A guess that proves wrong is amended a few times, and the caller
/// must still check the point. Empty if the guesses do not settle, or the system cannot be solved.
/// `sizes` are in the state's units. The work is added to `report`. Collective.
std::optional<Point> solve_on_active_set(const State& state, const Sizes& sizes, KktSolver& kkt,
                                         KktReport& report);

}  // namespace reschur
