#pragma once

#include <cmath>
#include <optional>

#include "reschur/preconditioners/correction.hpp"

namespace reschur {

/// Makes an old seed follow the current `diagonal` of its matrix: the one in use is D⁻¹ M_upd D⁻¹.
/// All functions are collective.
class Rescaling {
 public:
  void reset() { scale_.reset(); }

  /// M_upd has these weights and this diagonal. D² is the ratio of diag(M_upd) to the same with the
  /// matrix's current `diagonal` put in.
  void follow(const WeightedSum& matrix, const Vector& weights, const Vector& diagonal) {
    WeightedSum used = matrix;
    used.weights = weights;
    used.diagonal.fill(0);
    const Vector rest = used.whole_diagonal();
    Vector& scale = scale_.emplace(matrix.layout());
    for (Index i = 0; i < scale.size(); ++i) {
      const double squared = (rest[i] + diagonal[i]) / (rest[i] + matrix.diagonal[i]);
      scale[i] = rest[i] > 0 && squared > 0 ? std::sqrt(squared) : 1;
    }
  }

  void solve(SeedSolver& seed, Vector& v) const {
    if (scale_) v.multiply(*scale_);
    seed.solve(v);
    if (scale_) v.multiply(*scale_);
  }

 private:
  std::optional<Vector> scale_;
};

}  // namespace reschur
