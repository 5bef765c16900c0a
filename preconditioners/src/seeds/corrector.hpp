#pragma once

#include <vector>

#include "reschur/factorization/factorization.hpp"
#include "reschur/preconditioners/correction.hpp"

namespace reschur {

/// Work space is set aside for this rank, so that most corrections take no more memory.
inline constexpr Index usual_rank = 64;

/// Solves with a seed plus changes to a few weights, and leaves the seed as it is. All functions
/// are collective.
class Corrector {
 public:
  virtual ~Corrector() = default;
  /// False if the sum is not numerically definite. The changes are nonzero. Throws std::bad_alloc
  /// if it takes more than `memory` bytes.
  virtual bool correct(const std::vector<WeightChange>& changes, double memory) = 0;
  /// The seed or the terms are new, so what earlier corrections have found no longer holds.
  virtual void forget() {}
  virtual void solve(Vector& v) = 0;
  /// What the latest correction adds to the seed's, given that of one solve with the seed.
  virtual FactorCost cost(double seed_solve_work) const = 0;
};

/// Gives the listed terms, numbered as in WeightChange, on this rank's rows of the sum.
void find_local_parts(const WeightedSum& matrix, std::span<const Index> listed,
                      CompressedMatrix& parts);

}  // namespace reschur
