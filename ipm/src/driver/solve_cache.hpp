#pragma once

#include <optional>

#include "active_set/dual_method.hpp"
#include "checks/convexity.hpp"
#include "presolve/scaling.hpp"
#include "reschur/ipm/solver.hpp"
#include "reschur/krylov/kkt_solver.hpp"
#include "start/warm_start.hpp"

namespace reschur {

/// What one solve leaves the next. It alone finds out what has changed between them, and drops what
/// rested on that. All functions are collective.
class SolveCache {
 public:
  SolveCache(const Options& options, const Communicator& communicator);

  /// Checks the problem of a new solve. Throws Error as validate_values() does.
  Model admit(const DistributedProblem& problem);
  /// Ruiz's scaling of a presolved model.
  Scaling equilibrate(const Model& reduced);
  /// Gives it the cost scale of the last solve, if that is near enough. The seed then stays valid.
  void keep_cost_scale(Scaling& scaling);

  /// It is made when it is first asked for, as that takes longer than a tiny solve.
  KktSolver& kkt();
  void set_monitor(const std::function<void(const KktAttempt&)>& monitor);
  /// A factorisation that was cut short is not to be trusted, and its memory may be needed.
  void forget_factors();
  /// All but the last optimum.
  void forget();

  /// Results that hold for the admitted Q and A, or hints that need not.
  struct Kept {
    /// Empty until Q has been checked.
    std::optional<Convexity> convexity;
    DualMethod dual_method;
    /// If the last optimum had a clear active set.
    bool ended_polished = false;
    /// If an iterate has crossed one since the last cold solve began.
    bool needs_far_bounds = false;
    Backoff smoothing_backoff;
  } kept;
  /// This rank's entries.
  std::optional<Start> last_optimum;

 private:
  /// Q and A, as something was made from them.
  struct Source {
    SparseMatrix q;
    SparseMatrix a;
  };

  Options options_;
  Communicator communicator_;
  std::optional<Source> given_;
  Sense sense_ = Sense::minimize;
  std::optional<ModelMatrices> matrices_;
  std::optional<Source> reduced_;
  std::optional<Equilibrium> equilibrium_;
  double cost_scale_ = 0;
  std::function<void(const KktAttempt&)> monitor_;
  std::optional<KktSolver> kkt_;
};

}  // namespace reschur
