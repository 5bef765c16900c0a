#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "reschur/krylov/krylov_method.hpp"
#include "reschur/preconditioners/strategy.hpp"

namespace reschur {

/// What a KktSolver did for one matrix.
struct KktReport {
  /// The latest preconditioner's.
  std::string strategy;
  Action action = Action::factor;
  Index rank = 0;
  double setup_share = 0;
  double factor_bytes = 0;

  int factorizations = 0;
  int krylov_iterations = 0;
  double setup_seconds = 0;
  double krylov_seconds = 0;
  std::vector<std::string> notes;
};

/// One try at a right side, under one preconditioner.
struct KktAttempt {
  /// Counts the right sides since prepare(), from 1.
  int solve = 0;
  /// Counts the tries at this right side, from 1. Each has a stronger preconditioner than the last.
  int number = 0;
  /// The preconditioner, as in KktReport.
  std::string strategy;
  Action action = Action::factor;
  Index rank = 0;
  /// The largest entry of the true residual, in units of its tolerance: at most 1 is convergence.
  /// Both are NaN after solve_by_factor().
  double initial_residual = 0;
  double final_residual = 0;
  KrylovResult result;
};

/// A direction d of the variables, of length 1, with Ad = 0 in the rows whose Θ² is 0.
struct NegativeCurvature {
  Vector direction;
  /// dᵀ(Q + Θ¹)d, plus (Ad)²/Θ² for each of the other rows. It is negative, and Θ¹ must rise by
  /// more than its magnitude.
  double curvature = 0;
};

/// Solves the sequence of KKT systems of an interior point method: attach() Q and A once; then, at
/// each iteration, write the diagonals into system(), call prepare(), and solve() for each right
/// side. All functions but the accessors are collective.
class KktSolver {
 public:
  /// The keys that it reads: "krylov", "preconditioner", "max_krylov_iterations", "threads",
  /// "memory_limit" and "dump".
  static std::vector<Option> schema();

  /// Checks the configuration, whose "ipm" section it ignores, and throws Error if it is bad.
  KktSolver(const Config& config, const Registry& registry, const Communicator& communicator = {});
  /// For options checked against a schema that includes schema().
  KktSolver(const Options& options, const Communicator& communicator);
  ~KktSolver();
  KktSolver(KktSolver&&) noexcept;
  KktSolver& operator=(KktSolver&&) noexcept;

  /// A solver with nothing attached, which shares this one's configuration, monitor and dump.
  KktSolver sibling() const;
  /// From now on, `monitor` is called after each try at a right side, unless it is empty.
  void set_monitor(std::function<void(const KktAttempt&)> monitor);

  /// The ordering is kept if the patterns are those attached before. If the values are near too,
  /// the old seed serves until a new one is cheaper. prepare() must follow in any case.
  void attach(KktSystem system);
  KktSystem& system();

  /// Builds the preconditioner for the current diagonals. False if it cannot be built.
  /// Throws Error if one of their entries is negative or NaN.
  bool prepare();
  /// Whether solve() may be called: prepare() has succeeded since attach(), and no solve has since
  /// failed to build a stronger preconditioner.
  bool is_prepared() const;
  /// Improves `solution` until no entry of the true residual exceeds its entry of `tolerances`, or
  /// the rounding error of computing it. A solve that fails is repeated with a stronger
  /// preconditioner, while there is one. Whatever the outcome, `solution` is the best one seen.
  KrylovResult solve(const KktVector& rhs, const KktVector& tolerances, KktVector& solution);
  /// The same, but it gives up after so many iterations in all, and strengthens nothing then.
  KrylovResult solve_within(int most_iterations, const KktVector& rhs, const KktVector& tolerances,
                            KktVector& solution);
  /// solution = P⁻¹ rhs, unchecked, which counts as a solve of one iteration. False, with nothing
  /// done, unless P is a new complete factor or one that is corrected in all that has changed; or
  /// if there is a dump, whose solves need tolerances.
  bool solve_by_factor(const KktVector& rhs, KktVector& solution);
  /// The same for several right sides, which may share a pass through the factor.
  bool solve_by_factor(std::span<const KktVector> right_sides, std::span<KktVector> solutions);
  /// rhs − K solution, of the latest solve().
  const KktVector& residual() const;
  /// result = P⁻¹ v
  void precondition(const KktVector& v, KktVector& result);
  /// Tells the preconditioner what a solve of the caller's own, through precondition(), cost.
  void observe(int iterations, double seconds);

  /// Q need not be semidefinite from now on, and solves look for negative curvature.
  void allow_nonconvexity();
  /// K's, if the latest prepare() has made a factor that tells. It may cost another.
  std::optional<Inertia> inertia();
  /// The most negative that the solves since prepare() have met.
  const std::optional<NegativeCurvature>& negative_curvature() const;

  /// Since the latest prepare().
  const KktReport& report() const;
  /// The keys under "krylov" and "preconditioner" that do not have their default values, and yet
  /// have had no effect so far.
  std::vector<std::string> idle_keys() const;

 private:
  class Implementation;
  std::unique_ptr<Implementation> implementation_;
};

}  // namespace reschur
