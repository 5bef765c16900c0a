#pragma once

#include <optional>

#include "checks/measures.hpp"
#include "kept_factor/step_solver.hpp"

namespace reschur {

/// A guess at the active set of a scaled model, and a point that Newton steps bring onto it. All
/// functions are collective.
///
/// In K, each bound has one of two weights, by whether it is active in the *base* guess. So a bound
/// that changes sides is one weight that jumps. The steps give each bound its *input*: a value if
/// it is active in the base, and else a multiplier. Unless a Tableau is at work, the base is the
/// guess itself, and the inputs are the bounds and zeros.
class Guess {
 public:
  /// The model must outlive this, and keep its shape.
  explicit Guess(const Model& model);
  /// Its matrices have new values.
  void reload() { curvature_ = model_.q.diagonal(); }

  void set_point(const Point& point);
  /// The multipliers' size over the values', at that point.
  double find_unit() const;
  /// Guesses from that point, and returns the active inequalities. With `keeps`, those that are
  /// active now stay so.
  double guess_sides(double unit, bool keeps);

  /// False if there is no preconditioner for that base.
  bool rebase(const KktVector& base, double unit, StepSolver& solver);
  /// Gives the bounds and zeros, for a guess that is the base, or that differs only in its sides.
  void reset_inputs();
  /// After the inputs have changed.
  void find_residual();
  /// In place of that: the next solve only follows the changes to the inputs that are made from now
  /// on, and leaves the other residuals as they are.
  void clear_residual() { residual_.fill(0); }
  void change_input(Block block, Index k, double input);
  /// The entry of the right side that raises an input by 1.
  double input_weight(Block block, Index k) const {
    return ((base_.*block)[k] != 0) == (block == &KktVector::x) ? (theta_.*block)[k] : 1;
  }
  /// One solve, which aims at that error. False if it cannot be made.
  bool advance(StepSolver& solver, double aim);
  /// Moves on by a multiple of the latest solve's step.
  void repeat_step(double multiple);

  /// The largest relative residual; that of the active rows; and the same in norm alone.
  double error() const { return error_; }
  double row_error() const { return row_error_; }
  double norm_error() const { return norm_error_; }
  /// The largest terms, of (x, Ax) and of the gradient.
  double value_size() const { return value_size_; }
  double force_size() const { return force_size_; }
  /// No entry's size is to count as more than its own here, if these are given.
  void limit_sizes(std::optional<Sizes> sizes) { limits_ = std::move(sizes); }

  /// Finds the side that each bound should be on, and counts those that are on another. It changes
  /// only for more than that share of its size.
  double count_wrong(double threshold);
  const KktVector& wanted_sides() const { return wanted_; }

  const Model& model() const { return model_; }
  const Point& point() const { return point_; }
  const Vector& values(Block block) const {
    return block == &KktVector::x ? point_.x : products_.ax;
  }
  const Vector& multipliers(Block block) const {
    return block == &KktVector::x ? point_.z : point_.y;
  }
  const Vector& curvature() const { return curvature_; }
  const KktVector& theta() const { return theta_; }
  const KktVector& base() const { return base_; }
  /// The latest solve's.
  const KktVector& step() const { return step_; }

  /// 1 at a lower bound or an equality, −1 at an upper bound, and else 0.
  KktVector sides;
  KktVector inputs;

 private:
  /// What an entry's value and its multiplier are measured against.
  double value_size(Block block, Index k) const;
  double force_size(Block block, Index k) const;
  double residual_size(Block block, Index k) const;

  const Model& model_;
  Vector curvature_;
  /// Its z is Qx + c − Aᵀy, for every variable.
  Point point_;
  Products products_;
  KktVector base_;
  KktVector wanted_;
  KktVector theta_;
  KktVector residual_;
  KktVector tolerances_;
  KktVector step_;
  double unit_ = 1;
  double value_size_ = 1;
  double force_size_ = 1;
  std::optional<Sizes> limits_;
  double error_ = 0;
  double row_error_ = 0;
  double norm_error_ = 0;
};

}  // namespace reschur
