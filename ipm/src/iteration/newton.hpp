#pragma once

#include "iteration/regularizer.hpp"
#include "iteration/state.hpp"
#include "reschur/krylov/kkt_solver.hpp"

namespace reschur {

/// Weights that hold a fixed variable in place, and leave a row without bounds out of the system.
/// Beside data of unit size, the reciprocal is lost in rounding, and the square is still finite.
inline constexpr double pinning_weight = 1e20;

struct Direction {
  /// The solution (Δx, −Δy) of the KKT system.
  KktVector kkt;
  std::vector<double> slacks;
  std::vector<double> multipliers;
};

/// The Newton equations at an iterate, with slacks and their multipliers eliminated:
///     (Q + ρI) Δx − AᵀΔy − Δz = −dual residual,
///     AΔx + δΔy = b − Ax on equalities,
///     Δt = sign · Δw + side residual + δΔz,   zΔt + tΔz = target,   on each side.
/// All functions are collective.
class Newton {
 public:
  Newton(const State& state, KktSolver& kkt);

  /// Sets Θ¹ and Θ², and builds the preconditioner. False if that fails.
  bool prepare(Regularization regularization);

  struct Accuracy {
    /// For the residuals of the first and the second block of the KKT system.
    double dual;
    double primal;
    /// The product t·z that the direction aims at. Beyond those residuals, the solve may leave one
    /// that changes each product by a small share; if the target is positive, it is moved there.
    double target;
    /// If the state has sizes: for each residual over its equation's size.
    double relative;
  };
  /// Improves `direction`, which may be zero. False if the solve fails.
  bool solve(std::span<const double> targets, const Accuracy& accuracy, Direction& direction);
  /// Since prepare().
  int solves() const { return solves_; }

 private:
  void set_right_side(std::span<const double> targets);
  void set_tolerances(const Accuracy& accuracy, const Direction& direction);
  void absorb_residual(Direction& direction) const;
  void recover(std::span<const double> targets, Direction& direction);

  const State& state_;
  KktSolver& kkt_;
  int solves_ = 0;
  /// δ, for each side.
  std::vector<double> side_weights_;
  /// 1 / (t + δz)
  std::vector<double> inverses_;
  /// The part of each entry's residual that its sides may take.
  KktVector absorbable_;
  KktVector rhs_;
  KktVector tolerances_;
  /// Δw, for the rows.
  Vector row_change_;
};

}  // namespace reschur
