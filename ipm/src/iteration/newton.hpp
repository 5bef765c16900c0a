#pragma once

#include "iteration/direction.hpp"
#include "iteration/regularizer.hpp"
#include "reschur/krylov/kkt_solver.hpp"

namespace reschur {

/// Weights that hold a fixed variable in place, and leave a row without bounds out of the system.
/// Beside data of unit size, the reciprocal is lost in rounding, and the square is still finite.
inline constexpr double pinning_weight = 1e20;

/// The products t·z that a direction is to bring about.
struct Aim {
  enum class Kind {
    /// Zero, to first order.
    affine,
    /// `target`, with the second-order term of an affine direction taken away (Mehrotra, 1992).
    corrected,
    /// As before, but those that `step` would leave far from `target` are pulled back towards it
    /// (Gondzio, 1996).
    centred,
  };
  Kind kind = Kind::affine;
  double target = 0;
  Step step{1, 1};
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
    /// If the state has sizes: for each residual over its equation's size.
    double relative;
  };
  /// Finds a direction from an earlier one, which may be the same object, and which an affine aim
  /// does not read. Beyond `accuracy`, the solve may leave a residual that changes each product by
  /// a small share; unless the aim is affine, it is moved there. False if the solve fails.
  bool solve(const Aim& aim, const Accuracy& accuracy, const Direction& from, Direction& to);
  /// The same by one solve with a factor, of unknown accuracy. False if there is no such factor.
  bool solve_unchecked(const Aim& aim, const Direction& from, Direction& to);
  /// Gives such a direction that accuracy, if it lacks it. False if that fails.
  bool verify(const Aim& aim, const Accuracy& accuracy, Direction& direction);
  /// Since prepare(), without those of verify().
  int solves() const { return solves_; }

 private:
  void weigh(const Stretch& stretch);
  /// δ for the stretch's sides.
  double side_weight(const Stretch& stretch) const {
    return stretch.is_rows() ? row_weight_ : system_->dual_regularization;
  }
  void set_right_side(const Stretch& stretch, const Aim& aim, const Direction& from,
                      Direction& to) const;
  void set_tolerances(const Stretch& stretch, const Aim& aim, const Accuracy& accuracy,
                      const Direction& direction);
  bool improve(const Aim& aim, Direction& direction);
  void recover(const Stretch& stretch, Direction& direction) const;
  void absorb_residual(const Stretch& stretch, Direction& direction) const;

  const State& state_;
  KktSolver& kkt_;
  KktSystem* system_ = nullptr;
  int solves_ = 0;
  double row_weight_ = 0;
  /// 1 / (t + δz)
  std::vector<double> inverses_;
  /// The part of each entry's residual that its sides may take.
  KktVector absorbable_;
  KktVector tolerances_;
};

}  // namespace reschur
