#pragma once

#include <vector>

#include "reschur/core/compressed_matrix.hpp"

namespace reschur {

/// Two rows of a quasi-definite matrix whose own pivots may be next to nothing, but which have a
/// sizeable entry in common. Taken together, they make a stable 2 × 2 pivot.
struct PivotPair {
  Index positive;
  Index negative;
  bool operator==(const PivotPair&) const = default;
};

/// A Factorization that can use such pairs, which share no row. They are given before analyse().
class PairedPivots {
 public:
  virtual ~PairedPivots() = default;
  virtual void set_pairs(std::vector<PivotPair> pairs) = 0;
};

/// A Reduction that knows some, for the matrix of its latest form(). On several ranks there are
/// none.
class PairSource {
 public:
  virtual ~PairSource() = default;
  virtual std::vector<PivotPair> pairs() const = 0;
};

}  // namespace reschur
