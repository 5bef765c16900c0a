#pragma once

#include "reschur/preconditioners/strategy.hpp"

namespace reschur {

/// What a rough strategy spends on a run of matrices that differ in a few weights, beside what a
/// kept factor would. One solve may not repay a factor, where many do. All functions are
/// collective.
class Rent {
 public:
  /// For each matrix. True if its weights are those of the one before, but for some that jump.
  bool follow(const KktSystem& system);
  /// The work of the solves with one such matrix.
  void add(double work);
  double spent() const { return spent_; }
  /// What those solves would have cost under a kept factor, apart from making it.
  double work_under(const Estimate& factored) const { return solves_ * factored.iteration_work; }
  void clear() { spent_ = solves_ = 0; }

 private:
  KktVector weights_;
  double jumps_ = 0;
  double spent_ = 0;
  double solves_ = 0;
};

}  // namespace reschur
