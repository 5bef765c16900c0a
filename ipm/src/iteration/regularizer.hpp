#pragma once

namespace reschur {

/// The weights ρ and δ of the proximal terms, which are centred on the current iterate. They make
/// K quasi-definite whatever the rank of A, and do not move the solution.
struct Regularization {
  double primal = 0;
  double dual = 0;
  /// For the inequality rows, where it is above `dual`.
  double rows = 0;
};

/// Chooses the weights: small enough not to hold the iterates back, and large enough for the
/// solves to succeed. A step leaves ρΔx in the dual residual, and δΔy in the primal one.
class Regularizer {
 public:
  Regularization weights() const { return {primal_.value(), dual_.value(), rows_}; }

  /// After a failed solve: raises both. False if they are at their limit.
  bool raise();
  /// Lowers both for good, as they hold back a direction in which the model is nearly flat.
  void cut();
  /// After a step: ‖Δx‖ over the dual residual that a solve may leave, and ‖Δy‖ over the primal
  /// one.
  void observe_step(double primal_change, double dual_change);
  /// For a new iterate, with its largest relative residual, and its multipliers' size over its
  /// variables', which is the unit of ρ and of 1/δ.
  void follow(double error, double balance);
  /// After a step under a new complete factor: the mean Krylov iterations of its solves, and if the
  /// primal residual is now what is furthest from the tolerance.
  void observe_solves(double iterations_per_solve, bool primal_lags);

 private:
  struct Weight {
    double value() const;
    void observe(double change);

    /// What follow() asks for. At first it is about √ε, which in data of unit size balances the
    /// perturbation against the growth of rounding errors by its reciprocal.
    double usual = 1e-8;
    /// Lowered by steps that it held back, and raised by solves that failed. The floor prevails.
    double ceiling = 1;
    double floor = 0;
  };

  Weight primal_;
  Weight dual_;
  double rows_ = 0;
  bool was_exact_ = false;
};

}  // namespace reschur
