#pragma once

#include <optional>

#include "active_set/dual_method.hpp"
#include "checks/convexity.hpp"
#include "driver/plan.hpp"
#include "kept_factor/newton_method.hpp"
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

  /// A problem's matrices, as they were given and as a Model has them.
  struct Matrices {
    SparseMatrix given_q;
    SparseMatrix given_a;
    Sense sense;
    ModelMatrices checked;
    /// Empty until Q has been checked.
    std::optional<Convexity> convexity;
    /// The note for a Q that is not proved convex, once there has been one.
    std::string doubt;
  };
  /// Checks a problem, and changes nothing that a solve would see. Throws Error as
  /// validate_values() does.
  Matrices& inspect(const DistributedProblem& problem);
  /// The same for the problem of a new solve.
  Model admit(const DistributedProblem& problem);
  /// Those of the latest inspect(), or null.
  const Matrices* latest() const {
    return inspected_ ? &*inspected_ : matrices_ ? &*matrices_ : nullptr;
  }
  /// If the admitted Q and A are those of the solve before.
  bool has_same_matrices() const { return has_same_matrices_; }
  /// If they have its patterns, at least.
  bool has_same_patterns() const { return has_same_patterns_; }
  /// Of the admitted Q.
  std::optional<Convexity>& convexity() { return matrices_->convexity; }
  std::string& doubt() { return matrices_->doubt; }
  bool is_unproved() const {
    return matrices_ && matrices_->convexity && matrices_->convexity->unproved;
  }
  bool is_nonconvex() const {
    return matrices_ && matrices_->convexity && matrices_->convexity->flaw;
  }

  /// Ruiz's scaling of a presolved model. For a warm start, that of near matrices will do.
  Scaling equilibrate(const Model& reduced, bool is_warm);
  /// Gives it the cost scale of the last solve, if that is near enough. The seed then stays valid.
  void keep_cost_scale(Scaling& scaling);

  /// It is made when it is first asked for, as that takes longer than a tiny solve.
  KktSolver& kkt();
  /// The same, for an iteration to attach its model to. One on the whole of the admitted model
  /// takes over newton_kkt(), and so its ordering.
  KktSolver& iteration_kkt(bool is_whole);
  /// That whole model, as the iteration has scaled it. Newton steps will go on from there.
  void keep_whole(ScaledModel whole);
  /// With a scaling for the admitted model.
  NewtonMethod& newton(const Model& model);
  /// The same after a solve. It keeps a scaling of other values only if its own steps have found
  /// the optimum.
  NewtonMethod& newton_at_optimum(const Model& model);
  /// kkt(), unless that is for a presolved model.
  KktSolver& newton_kkt();
  void set_monitor(const std::function<void(const KktAttempt&)>& monitor);
  /// A factorisation that was cut short is not to be trusted, and its memory may be needed.
  void forget_factors();
  /// All but the last optimum.
  void forget();

  struct Work {
    int iterations = 0;
    int krylov_iterations = 0;
  };
  /// Results that hold for the admitted Q and A, or hints that need not.
  struct Kept {
    DualMethod dual_method;
    /// Those that it is expected to take from a cold start, where a factor of Q has told.
    double dual_steps = infinity;
    /// If the last optimum had a clear active set.
    bool ended_polished = false;
    /// If an iterate has crossed one since the last cold solve began.
    bool needs_far_bounds = false;
    /// If Newton steps have led to a point that passed only with EntryCheck's floors.
    bool needs_floors = false;
    /// As in ModelTraits.
    bool has_slight_presolve = false;
    /// If the latest Newton steps found too many bounds on the wrong side.
    bool has_diverged = false;
    bool has_solved = false;
    /// Of the latest cold start that found an optimum.
    Work cold_work;
    /// Of starts from other patterns, where it takes an ordering to see that one is far off.
    Backoff start_backoff;
    /// Of a second Newton step from a start that is far off.
    Backoff second_step_backoff;
    Backoff newton_backoff;
    Backoff warm_backoff;
    Backoff smoothing_backoff;
  } kept;
  /// This rank's entries.
  std::optional<Start> last_optimum;
  /// As in Solver.
  void renumber(std::span<const Index> variables, std::span<const Index> rows);
  /// Gives it the model's size, as if that had changed at the end. False if none is near it.
  bool fit_last_optimum(const Model& model);
  /// If the start is the point that newton() has ended at.
  bool starts_from_newton = false;
  /// Work space of the driver.
  std::vector<Outcome> outcomes;

 private:
  /// Q and A, as something was made from them.
  struct Source {
    SparseMatrix q;
    SparseMatrix a;
  };
  /// What is known about single variables and rows, as they have moved. A factor goes to `base_`.
  void forget_numbering();
  bool inherit(const Model& model);
  void make_room(std::optional<KktSolver>& idle);

  Options options_;
  Communicator communicator_;
  std::optional<Matrices> matrices_;
  /// Those of inspect(), if they are others.
  std::optional<Matrices> inspected_;
  bool has_same_matrices_ = false;
  bool has_same_patterns_ = false;
  std::optional<Source> reduced_;
  std::optional<Equilibrium> equilibrium_;
  double cost_scale_ = 0;
  std::function<void(const KktAttempt&)> monitor_;
  std::optional<KktSolver> kkt_;
  bool kkt_is_presolved_ = false;
  /// For Newton steps, once kkt_ has been for a presolved model.
  std::optional<KktSolver> second_kkt_;
  std::optional<NewtonMethod> newton_;
  /// The next that it is to take, if it is not to find one.
  std::optional<ScaledModel> whole_;
  /// The model that newton_kkt() is for, if that has another shape than the next.
  std::optional<Border::Base> base_;
  /// If `whole_` is for other values of Q or A.
  bool is_whole_old_ = false;
  /// If Q or A has changed since it took one.
  bool has_old_scaling_ = false;
  bool needs_scaling_ = false;
};

}  // namespace reschur
