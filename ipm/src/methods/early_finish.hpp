#pragma once

#include <array>

#include "methods/methods.hpp"

namespace reschur {

/// Ends an interior point run by the Newton steps of a re-solve, once the active set has nearly
/// settled. Where slacks and multipliers vanish together, the iteration converges only linearly,
/// and its last solves are the dearest.
class EarlyFinish {
 public:
  /// After each step of the iteration. True if the judge now has the answer. Collective.
  bool follows(InteriorPoint& iteration, SolveState& state);

 private:
  double allowed_work(const KktReport& latest, double error, double tolerance) const;

  int tries_ = 0;
  double tried_at_ = infinity;
  /// Those of the two iterates before.
  std::array<double, 2> errors_{1, 1};
};

}  // namespace reschur
