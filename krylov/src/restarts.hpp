#pragma once

#include "reschur/krylov/krylov_method.hpp"

namespace reschur {

/// Solves with one preconditioner. The Krylov method restarts from the true residual, which checks
/// its claims. All functions are collective.
class Restarts {
 public:
  /// `system` stays at its address.
  void attach(const KktSystem& system);

  struct Means {
    KrylovMethod& method;
    Preconditioner& preconditioner;
    int max_iterations;
    /// If so, each cycle begins with a plain preconditioned step. That alone often suffices, and
    /// otherwise it leaves the constraints satisfied.
    bool is_fresh_factor;
    std::function<void()> poll;
  };
  /// The largest entries of the residuals, in units of their tolerances.
  struct Errors {
    double initial = 0;
    double best = 0;
  };
  /// Improves `solution`, which is the best one seen whatever the outcome.
  KrylovResult solve(const Means& means, const KktVector& rhs, const KktVector& tolerances,
                     KktVector& solution, Errors& errors);
  /// Of that solution.
  const KktVector& residual() const { return residual_; }
  /// If some solve has needed more than a plain step.
  bool has_used_method() const { return has_used_method_; }

 private:
  double error_of(const KktVector& residual) const;
  double find_residual(const KktVector& rhs, const KktVector& v, KktVector& residual) const;
  void step_from(const KktVector& from);
  void allow_for_rounding(const KktVector& v);

  const KktSystem* system_ = nullptr;
  KktVector residual_;
  KktVector weights_;
  KktVector trial_;
  KktVector trial_residual_;
  KktVector step_;
  bool has_used_method_ = false;
};

}  // namespace reschur
