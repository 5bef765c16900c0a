#pragma once

#include "reschur/ipm/solver.hpp"
#include "reschur/krylov/kkt_solver.hpp"

namespace reschur {

/// An Observer that also follows the solves of each KKT system. Give it to a Solver as any other.
class KktObserver : public Observer {
 public:
  /// Asked at the start of each solve. If false on all ranks, following the attempts costs nothing.
  virtual bool wants_kkt_attempts() const { return true; }
  /// Comes before on_iteration() for the same iteration, but after it for a polish.
  virtual void on_kkt_attempt(const KktAttempt& attempt) = 0;
};

}  // namespace reschur
