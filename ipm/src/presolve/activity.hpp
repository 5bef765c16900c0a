#pragma once

#include <cmath>

#include "presolve/stage.hpp"

namespace reschur {

/// The least and the most that a row's terms can add up to, within the variables' bounds.
struct Activity {
  /// One of the two.
  struct End {
    void add(double term) {
      const bool is_finite = std::abs(term) < infinity;
      sum += is_finite ? term : 0;
      size += is_finite ? std::abs(term) : 0;
      unbounded += is_finite ? 0 : 1;
    }
    /// The end of the other terms, or `otherwise` if they have none.
    double without(double term, double otherwise) const {
      const bool is_finite = std::abs(term) < infinity;
      return unbounded > (is_finite ? 0 : 1) ? otherwise : is_finite ? sum - term : sum;
    }
    /// How far rounding may have moved its difference from a bound.
    double noise(double bound) const { return presolve_noise * (size + std::abs(bound)); }

    /// Of the finite terms, and of their magnitudes.
    double sum = 0;
    double size = 0;
    int unbounded = 0;
  };

  /// For a row of one rank's model.
  Activity(const Model& model, Index row) {
    const CompressedMatrix& a = model.a.local_rows();
    for (Index p = a.starts[row]; p < a.starts[row + 1]; ++p) {
      if (a.values[p] == 0) continue;
      const double at_lower = a.values[p] * model.lower.x[a.indices[p]];
      const double at_upper = a.values[p] * model.upper.x[a.indices[p]];
      least.add(std::min(at_lower, at_upper));
      most.add(std::max(at_lower, at_upper));
    }
  }

  End least;
  End most;
};

}  // namespace reschur
