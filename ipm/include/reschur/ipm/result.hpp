#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "reschur/core/compressed_matrix.hpp"
#include "reschur/core/config.hpp"

namespace reschur {

/// The first three are claims about the user's model, checked on its own unscaled data.
/// With the others, the result holds the best point found.
enum class Status {
  optimal,
  primal_infeasible,  ///< y and z are a Farkas certificate, or some bounds cross.
  dual_infeasible,    ///< x is a ray along which the objective improves without end.
  iteration_limit,
  time_limit,
  interrupted,
  out_of_memory,
  numerical_failure,
  /// The residuals are within the tolerance, but some row or column is not, beside its own terms.
  inaccurate,
};

std::string_view to_string(Status status);

/// What gave the answer. A solve with a start goes down this ladder, and one without begins lower.
enum class Rung {
  none,         ///< There is no claim, or it needed no method.
  kept_factor,  ///< Newton steps from the last optimum, under its factor.
  active_set,   ///< The dense active-set method.
  warm_start,   ///< The interior point method, from the start.
  cold_start,   ///< The same, from its own.
};

std::string_view to_string(Rung rung);

/// Relative errors of a point, as docs/method.md defines them.
struct Residuals {
  double primal = 0;
  double dual = 0;
  double gap = 0;
};

/// One interior point iteration. Number 0 finds a starting point.
struct IterationRecord {
  int number = 0;
  /// "main", or the auxiliary problem that is being solved: "feasibility" or "ray".
  std::string phase;
  double objective = 0;
  Residuals residuals;
  double mu = 0;
  int krylov_iterations = 0;
  /// The preconditioner in use, and what it did: "factor", "incomplete", "update", "reuse", or
  /// "none" if there was no system to solve.
  std::string strategy;
  std::string action;
  Index rank = 0;
  int factorizations = 0;
  /// The memory of the factor in use, as the key memory_limit counts it.
  double factor_bytes = 0;
  double preconditioner_seconds = 0;
  double krylov_seconds = 0;
  /// Since the solve began.
  double seconds = 0;
};

/// Something that the solver decided or found, in words.
struct Note {
  /// The iteration that it came before.
  int iteration = 0;
  std::string text;
};

struct Result {
  Status status = Status::numerical_failure;
  /// With its constant. NaN for an infeasible or unbounded problem.
  double objective = 0;
  /// Qx + c = Aᵀy + z. When minimising, a multiplier is ≥ 0 at a lower bound and ≤ 0 at an upper
  /// bound; when maximising, the reverse. A Farkas certificate has the signs of minimising.
  std::vector<double> x;
  std::vector<double> y;
  std::vector<double> z;
  Residuals residuals;

  struct Totals {
    int ip_iterations = 0;
    int krylov_iterations = 0;
    /// Complete factorisations.
    int factorizations = 0;
    /// Iterations that worked from an older seed.
    int updates = 0;
  } totals;
  double seconds = 0;

  std::vector<IterationRecord> iterations;
  std::vector<Note> notes;
  /// With every default filled in.
  Config config;
  /// If active bounds hold exactly, active rows to rounding, and all other multipliers are zero.
  bool polished = false;
  Rung rung = Rung::none;
  /// Those under the kept factor, whether or not they gave the answer.
  int newton_steps = 0;
};

}  // namespace reschur
