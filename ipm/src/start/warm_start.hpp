#pragma once

#include "iteration/state.hpp"

namespace reschur {

/// Two ways to go on from the optimum of a nearby problem. All functions are collective.
///
/// There, a bound that must change between active and inactive blocks any interior step. The
/// smoothing start, after the methods of Chen, Harker, Kanzow and Smale, takes whole Newton steps,
/// and then moves each pair onto t·z = μ at the same difference t − z, so that a pair that has
/// crossed zero changes sides. It ends in a few steps, unless the problem is so degenerate that the
/// multipliers leap. The interior start moves the pairs onto a much larger μ, for ordinary steps.
class WarmStart {
 public:
  /// Measures how far state.point is from optimal.
  explicit WarmStart(State& state);

  /// The size of its residuals, relative to x and to the gradient.
  double change() const { return change_; }

  /// Each sets the state to the given point, moved into the interior.
  void begin_smoothing(State& state);
  void begin_interior(State& state);
  /// After a whole step. μ follows the square of how far the pairs have crossed zero, and rises
  /// only for violated bounds.
  void recentre(State& state);

 private:
  void restore(State& state) const;
  void project(State& state, double radius);

  Point point_;
  double change_ = 0;
  /// The sizes of the variables and of the multipliers that are not zero.
  double slack_unit_ = 1;
  double multiplier_size_ = 1;
  /// What one slack_unit_ of t counts as in z.
  double multiplier_unit_ = 1;
  /// √μ in those units.
  double radius_ = 1;
};

/// Says when a short cut for warm starts is worth trying. A failure wastes about two iterations,
/// and a success saves three or more. So one failure is overlooked, and repeated ones back off
/// exponentially.
class Backoff {
 public:
  /// Asked once for each warm start.
  bool allows();
  /// A failure that has wasted a share of a cold solve is followed by a rest in proportion.
  void add(bool succeeded, double wasted_share = 0);

 private:
  /// The warm starts to skip after the next failure, and those still to be skipped.
  int next_skips_ = 0;
  int skips_ = 0;
};

}  // namespace reschur
