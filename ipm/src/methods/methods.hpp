#pragma once

// The methods that make attempts. They share a solve's state, and know nothing of each other or of
// what comes next. Whatever they claim is checked on the user's model. All functions are
// collective.

#include <functional>

#include "driver/best_point.hpp"
#include "driver/journal.hpp"
#include "driver/settings.hpp"
#include "driver/solve_cache.hpp"

namespace reschur {

struct SolveInputs {
  const Model& model;
  const Names& names;
  const std::optional<Point>& start;
  const Settings& settings;
  const Resources& resources;
  SolveCache& cache;
  Journal& journal;
};

struct SolveState : SolveInputs {
  explicit SolveState(const SolveInputs& inputs) : SolveInputs(inputs) {}

  TerminationCriteria criteria{settings.tolerance,
                               model.q.global_entries() + model.a.global_entries()};
  Presolve presolve{model};
  Judge judge{model, criteria};
  BestPoint best{presolve, criteria};
  /// Certificates that have passed their checks on the user's model.
  std::optional<Point> farkas;
  std::optional<Point> ray;
  /// As Proof::rules_out_optimum says.
  bool rules_out_optimum = false;
  bool has_feasible_point = false;
  /// If a cold start has ended without an answer.
  bool has_stalled = false;
  /// What Newton steps have cost, beside a cold solve, unless they stopped at once.
  double newton_work = 0;
  /// Those of Settings::iteration_keys that have had no effect so far.
  std::vector<std::string> idle_keys = settings.iteration_keys;

  /// Throws Stopped if asked to.
  void poll() const { stop_if_asked(resources, model.communicator()); }
  /// Names the next step of the set-up, and polls.
  void begin(const char* activity) const {
    journal.set_activity(activity);
    poll();
  }
  /// After the iteration has worked with that solver.
  void strike_used_keys(const KktSolver& kkt);
  /// For the presolved model's row multipliers, or variables. True if they give a certificate.
  bool try_farkas(const Vector& y, double margin = TerminationCriteria::clear_farkas_margin);
  bool try_ray(const Vector& x, double margin = TerminationCriteria::clear_ray_margin);
  /// For a step in the presolved model. True if Q was not proved convex, and curves down along it.
  bool try_negative_curvature(const std::function<Vector()>& step);
  bool is_nonconvex() const { return cache.is_nonconvex(); }
  bool has_optimum() const { return judge.has_optimum() && !rules_out_optimum && !is_nonconvex(); }
};

/// Besides its Krylov iterations, an interior point iteration counts as so many solves.
inline constexpr double iteration_solves = 6;

// Each method finds the state's presolve at the attempt's level, and leaves what it finds with the
// judge or as a certificate. Where there is an answer, it does not matter how it says it ended.

/// Newton steps from the start, on the user's model, for a share of the work of a cold solve.
Outcome::End run_kept_factor_method(SolveState& state);
/// Goldfarb and Idnani's, on the user's model.
Outcome::End run_active_set_method(SolveState& state, const Attempt& attempt);
/// Minimises the violation of the rows, until there is a certificate or a feasible point.
Outcome::End search_feasible_point(SolveState& state, const Attempt& attempt);
/// Seeks the steepest ray.
Outcome::End search_ray(SolveState& state, const Attempt& attempt);

/// Advances until `is_done`, which counts as `failed`, or until more than `patience` iterations in
/// a row halve no error.
Outcome::End iterate(InteriorPoint& iteration, SolveState& state, const char* phase, int patience,
                     const std::function<bool()>& is_done);

}  // namespace reschur
