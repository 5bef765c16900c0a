#pragma once

#include "model.hpp"

namespace reschur {

/// A size for the entries of Θ¹, and one for those of Θ².
struct WeightLimits {
  double variable;
  double row;

  double of(Block block) const { return block == &KktVector::x ? variable : row; }
};

}  // namespace reschur
