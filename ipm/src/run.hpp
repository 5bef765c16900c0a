#pragma once

#include <functional>
#include <optional>

#include "interior_point.hpp"
#include "presolve.hpp"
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
    BoldRecord bold_record;
  };

  struct Context {
    const Options& options;
    KktSolver& kkt;
    Memory& memory;
    const Names& names;
    Observer& observer;
    const Stopwatch& stopwatch;
    /// −1 if the user maximises, and the model is the negation.
    double sense;
  };

  Run(const Model& model, const Context& context);

  /// Throws Stopped or std::bad_alloc if it is cut short.
  Status solve(const std::optional<Point>& start);
  /// The result so far, with this rank's entries. A point that has passed its checks makes it
  /// optimal, whatever ended the run.
  Result result(Status status);

 private:
  enum class End { satisfied, stalled, failed, limit };

  /// Advances until `satisfied` returns true, or `patience` iterations bring no progress.
  End iterate(InteriorPoint& method, const char* phase, const std::function<bool()>& satisfied,
              int patience = 15);
  void record(const InteriorPoint& method, const char* phase);
  void note(std::string text);

  void reduce();
  Scaling choose_scaling();
  End start_warm(InteriorPoint& method, const Point& start);
  bool is_settled() const { return optimum_ || farkas_ || ray_; }
  bool judge(const InteriorPoint& method);
  bool judge_optimality(const Point& reduced_point);
  bool try_farkas(const Vector& reduced_y, double margin);
  bool try_ray(const Vector& reduced_x);
  void solve_auxiliary(const Model& auxiliary, const char* phase,
                       const std::function<bool(const InteriorPoint&)>& satisfied);
  void settle_feasibility();
  void search_ray();

  const Model& model_;
  Context context_;
  double tolerance_;
  int max_iterations_;
  Postsolve postsolve_;
  Model reduced_;
  Result result_;

  /// The iterate of the reduced model with the smallest residuals.
  std::optional<Point> best_;
  double best_error_ = infinity;
  /// Points of the model itself that have passed their checks.
  std::optional<Point> optimum_;
  double optimum_doubt_ = infinity;
  int iterations_since_optimum_ = 0;
  std::optional<Point> farkas_;
  std::optional<Point> ray_;
  bool seen_feasible_ = false;
};

}  // namespace reschur
