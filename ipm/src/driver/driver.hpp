#pragma once

#include <functional>
#include <optional>

#include "active_set/dual_method.hpp"
#include "checks/judge.hpp"
#include "driver/certificate_search.hpp"
#include "driver/journal.hpp"
#include "driver/lazy_kkt_solver.hpp"
#include "driver/stall_watch.hpp"
#include "iteration/interior_point.hpp"
#include "presolve/presolve.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/validate.hpp"
#include "reschur/ipm/solver.hpp"

namespace reschur {

/// One solve of a convex model: presolve, the iteration, and the auxiliary problems if it stalls.
/// Every status that it gives has been checked on the model itself. Collective.
class Run {
 public:
  /// What one run tells the next with the same KktSolver.
  struct Memory {
    /// The objective's scale. Keeping it keeps the seed valid.
    double cost_scale = 0;
    Equilibrium equilibrium;
    bool ended_polished = false;
    DualMethod dual_method;
    Backoff active_set_backoff;
    Backoff smoothing_backoff;
  };

  struct Context {
    const Options& options;
    LazyKktSolver& kkt;
    Memory& memory;
    const Names& names;
    Observer& observer;
    const Stopwatch& stopwatch;
    /// −1 if the user maximises, and the model is the negation.
    double sense;
  };

  Run(const Model& model, const Context& context);
  /// Its parts refer to one another.
  Run(const Run&) = delete;
  Run& operator=(const Run&) = delete;

  /// Throws Stopped or std::bad_alloc if it is cut short.
  void solve(const std::optional<Point>& start);
  /// To be called often. It tells the observer now and then what a long set-up is doing.
  void show_progress() { journal_.show_progress(); }
  /// The result so far, with this rank's entries. `cause` is what cut the run short, if anything.
  Result result(std::optional<Status> cause);
  /// At x = 0, after a failure that may have left the ranks with the points of different
  /// iterations.
  Result result_without_point(Status status);

 private:
  /// Sizes of a model with its factor, in entries. An iteration on the first takes about 0.1 ms, so
  /// it is always polished. On the second it takes over 10 ms, and the first optimal point will do.
  static constexpr double small_size = 2000;
  static constexpr double large_size = 2e5;
  /// Auxiliary problems, and the question of feasibility, are settled to this share of the
  /// tolerance. At the default that is 1e-13, near rounding level, so that a slight infeasibility
  /// still shows.
  static constexpr double feasible_share = 1e-5;
  static constexpr const char* polished = "the point is polished on its active set";

  enum class End { satisfied, stalled, failed, limit };

  /// How one attempt at the main problem stands.
  struct Attempt {
    /// The iterations for which single entries have been followed, as the norms are not enough.
    int refinements = 0;
    int polishes = 0;
    int iterations_since_optimum = 0;
    DivergenceWatch farkas;
    DivergenceWatch ray;
  };

  /// Advances until `satisfied` returns true, or `stall_limit` iterations bring no progress.
  End iterate(InteriorPoint& method, const char* phase, const std::function<bool()>& satisfied,
              int stall_limit);
  StallWatch::Errors errors_to_watch(const InteriorPoint& method, bool is_main) const;

  const Model& reduced() const { return presolve_.reduced(); }
  /// Names the next step of the set-up, and throws Stopped if asked to.
  void begin(const char* activity);
  void poll() const { stop_if_asked(context_.options.resources(), model_.communicator()); }
  KktSolver& kkt() const { return context_.kkt.get(); }
  void reduce();
  void retreat();
  Scaling choose_scaling();
  End start_warm(InteriorPoint& method, const Point& start);
  bool solve_by_dual_method(const std::optional<Point>& start);
  /// Each follows an attempt that has stalled.
  End start_otherwise(std::optional<InteriorPoint>& method);
  void seek_certificate(InteriorPoint& method, End end);
  End start_cold(InteriorPoint& method);
  End go_on(InteriorPoint& method, int stall_limit);
  bool has_optimum() const { return judge_.has_optimum() && !certificates_.rules_out_optimum(); }
  bool is_settled() const { return has_optimum() || certificates_.farkas() || certificates_.ray(); }

  /// In assessment.cpp. Each of these is true if it ends the iteration.
  bool assess(InteriorPoint& method);
  bool assess_optimality(InteriorPoint& method);
  bool polish(InteriorPoint& method, const Sizes& sizes);
  bool find_certificate(const InteriorPoint& method);

  /// A point of the model itself, with x within its bounds.
  Point restore(Point reduced_point) const;
  double size(const InteriorPoint& method) const;
  bool polishes_unasked(const InteriorPoint& method) const;
  Result close(Status status, const Point& point, const Measures& measures);

  /// Settles feasibility, and then boundedness, by auxiliary problems.
  void solve_auxiliary_problems();

  const Model& model_;
  Context context_;
  double tolerance_;
  int max_iterations_;
  std::string_view polish_;
  Presolve presolve_;
  Journal journal_;
  Judge judge_;
  CertificateSearch certificates_;
  Attempt attempt_;
  bool is_unit_free_ = false;

  /// The iterate of the reduced model with the smallest residuals.
  std::optional<Point> best_;
  double best_error_ = infinity;
  /// One that may make the search for a feasible point needless, and what another must beat.
  std::optional<Point> most_feasible_;
  double least_violation_ = infinity;
};

}  // namespace reschur
