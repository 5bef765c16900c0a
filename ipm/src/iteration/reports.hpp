#pragma once

#include "reschur/krylov/kkt_solver.hpp"

namespace reschur {

/// The total takes the latest preconditioner, and the work and the notes of both.
inline void accumulate(KktReport& total, KktReport latest) {
  latest.factorizations += total.factorizations;
  latest.krylov_iterations += total.krylov_iterations;
  latest.setup_seconds += total.setup_seconds;
  latest.krylov_seconds += total.krylov_seconds;
  latest.notes.insert(latest.notes.begin(), total.notes.begin(), total.notes.end());
  total = std::move(latest);
}

}  // namespace reschur
