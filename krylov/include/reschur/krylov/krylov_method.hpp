#pragma once

#include <functional>
#include <string_view>

#include "reschur/preconditioners/preconditioner.hpp"

namespace reschur {

enum class KrylovOutcome {
  converged,
  iteration_limit,
  breakdown,  ///< The method cannot go on: a zero divisor, or a number that is not finite.
  stalled,    ///< The true residual has stopped falling.
};

std::string_view to_string(KrylovOutcome outcome);

struct KrylovResult {
  KrylovOutcome outcome = KrylovOutcome::converged;
  /// Applications of the preconditioner.
  int iterations = 0;
};

/// A solve has converged when no entry of the residual, times its weight, exceeds 1 in magnitude.
struct KrylovGoal {
  const KktVector& weights;
  int max_iterations;
  /// To be called once an iteration, on all ranks. Throws Stopped when the run must end.
  std::function<void()> poll;
};

/// Solves one symmetric indefinite system under a symmetric indefinite preconditioner.
class KrylovMethod : public Component {
 public:
  static constexpr std::string_view kind = "krylov";

  /// Starts from zero, and leaves its last finite iterate in `solution` whatever the outcome.
  /// The caller checks a claim of convergence against the true residual. Collective.
  virtual KrylovResult solve(const KktSystem& system, Preconditioner& preconditioner,
                             const KktVector& rhs, const KrylovGoal& goal, KktVector& solution) = 0;
};

/// One that iterates on Strategy::definite_system() wherever there is one. Only under such a method
/// does `auto` keep a strategy that is no more than a diagonal of that system.
class DefiniteKrylovMethod : public KrylovMethod {};

}  // namespace reschur
