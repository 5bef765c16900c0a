#pragma once

#include <algorithm>

#include "reschur/core/plugin.hpp"
#include "reschur/core/weighted_sum.hpp"
#include "reschur/factorization/factorization.hpp"

namespace reschur {

/// A `factorization` that approximately inverts a positive definite WeightedSum without having it
/// assembled. Its inverse must be symmetric and positive definite too. All functions are
/// collective.
class Seed : public Factorization {
 public:
  /// Gets ready for the matrix's current weights. False if it cannot.
  virtual bool approximate(const WeightedSum& matrix) = 0;
  /// Overwrites v by the approximate solution.
  virtual void invert(Vector& v) = 0;
  /// Not null if invert() only multiplies by these entries. Corrections then stay sparse.
  virtual const Vector* inverse_diagonal() const { return nullptr; }
  FactorCost cost() const override { return {}; }

  Abilities abilities() const final { return {.complete = false, .distributed = true}; }
  void analyse(const SymmetricMatrix& /*matrix*/, int /*uses*/) final {}
  bool factor(const SymmetricMatrix& /*matrix*/) final { return false; }

  /// Calls approximate(), and readies solve().
  bool prepare(const WeightedSum& matrix) {
    vector_ = matrix.diagonal;
    return approximate(matrix);
  }
  void solve(std::span<double> vectors, Index count) final {
    const std::size_t size = vector_.size();
    for (Index k = 0; k < count; ++k) {
      const std::span<double> part = vectors.subspan(k * size, size);
      std::ranges::copy(part, vector_.local().begin());
      invert(vector_);
      std::ranges::copy(vector_.local(), part.begin());
    }
  }

 private:
  Vector vector_;
};

}  // namespace reschur
