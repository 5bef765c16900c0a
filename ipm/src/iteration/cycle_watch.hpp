#pragma once

namespace reschur {

/// Mehrotra's second-order term assumes a whole step. After a short predictor it can overshoot, and
/// on a QP the iterates may then go round in a cycle. This notices one: near the optimum, μ leaps
/// up twice from about the same level.
class CycleWatch {
 public:
  void observe(double earlier_mu, double mu, double relative_gap) {
    if (mu < escape_share * level_) *this = {};
    if (relative_gap > near_gap || mu < least_leap * earlier_mu) return;
    is_cycling_ = level_ > 0 && earlier_mu < level_ / escape_share;
    level_ = earlier_mu;
  }
  bool is_cycling() const { return is_cycling_; }

 private:
  /// All empirical. With laxer values, runs that only wander are slowed down.
  static constexpr double near_gap = 1e-3;
  static constexpr double least_leap = 1.5;
  static constexpr double escape_share = 0.2;

  double level_ = 0;
  bool is_cycling_ = false;
};

}  // namespace reschur
