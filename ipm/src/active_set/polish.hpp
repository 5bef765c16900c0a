#pragma once

#include <optional>

#include "checks/entry_check.hpp"
#include "iteration/state.hpp"
#include "reschur/krylov/kkt_solver.hpp"

namespace reschur {

/// The most guesses at the active set, and the most bounds that the first may get wrong.
struct PolishEffort {
  int guesses;
  double changes = infinity;
};

struct Polished {
  /// Empty if the guesses did not settle, or the system could not be solved.
  std::optional<Point> point;
  /// If its residuals are only rounding, so that no Newton step could improve it.
  bool is_exact = false;
  /// Each takes a preconditioner.
  int guesses = 0;
};

/// Guesses which bounds are active at the optimum near `state`, and solves the equations that they
/// give. At the point returned, active variables are exactly on their bounds, and the multipliers
/// of all other bounds are zero. A guess that proves wrong is amended while the changes get no
/// more, and the caller must still check the point. `sizes` are in the state's units. The work is
/// added to `report`. Collective.
Polished solve_on_active_set(const State& state, const Sizes& sizes, PolishEffort effort,
                             KktSolver& kkt, KktReport& report);

}  // namespace reschur
