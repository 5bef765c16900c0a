#pragma once

#include "model.hpp"

namespace reschur {

/// A size for the entries of Θ¹, and one for those of Θ².
struct WeightLimits {
  double variable;
  double row;

  double of(Block block) const { return block == &KktVector::x ? variable : row; }
};

/// The diagonals of K for an active set: each bound has one of two weights.
struct ActiveSetWeights {
  /// `unit` is the multipliers' size over the values'. `least` is that share of the usual.
  explicit ActiveSetWeights(double unit, double share = 1);
  /// For the bounds whose `sides` are not zero. `curvatures` is Q's diagonal.
  void fill(const Model& model, const Vector& curvatures, const KktVector& sides,
            KktVector& weights) const;

  /// Those that only regularise, and those that hold an unknown in place.
  WeightLimits least;
  WeightLimits held;
};

}  // namespace reschur
