#pragma once

#include "model.hpp"

namespace reschur {

/// To first order, the bounds of a variable or row act on it as a spring: if its value changes by
/// dv, and the spring's anchor by da, its multiplier changes by stiffness · (da − dv).
struct Springs {
  /// Infinite at an active bound and zero at the others, unless there is a barrier.
  KktVector stiffness;
  /// The lower bound's share in the anchor. The upper one has the rest.
  KktVector lower_share;
  /// If some bound has neither a clear slack nor a clear multiplier.
  bool is_weak = false;
};

/// Those of an optimum. A bound is active if its multiplier is above its slack, each beside its own
/// terms. Collective.
Springs find_springs(const Model& model, const Point& optimum);

/// An equality's share goes by its multiplier's sign.
inline double share_of_equality(double multiplier) {
  return multiplier > 0 ? 1 : multiplier < 0 ? 0 : 0.5;
}

/// The right side of the linearised optimality conditions:
///     Q dx − Aᵀdy − dz = force,  and the springs on dx and on A dx, with these anchors.
/// Their matrix is symmetric in (dx, −dy, −dz), so an adjoint solves them too.
struct Load {
  Vector force;
  KktVector anchors;
};

}  // namespace reschur
