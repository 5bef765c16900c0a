#pragma once

#include <span>

#include "reschur/factorization/factorization.hpp"

namespace reschur {

/// Solves with a factor P M Pᵀ = L Σ Lᵀ, where Σ holds the signs of the pivots.
/// The functions are those of Factorization; the halves are for Σ = I.
class TriangularSolver {
 public:
  virtual ~TriangularSolver() = default;
  virtual void solve(std::span<double> vectors, Index count) = 0;
  virtual void forward(std::span<double> vectors, Index count) = 0;
  virtual void backward(std::span<double> vectors, Index count) = 0;
};

/// A back end whose solves go to a TriangularSolver.
class TriangularFactorization : public Factorization {
 public:
  void solve(std::span<double> vectors, Index count) override {
    if (!vectors.empty()) solver().solve(vectors, count);
  }
  void forward(std::span<double> vectors, Index count) override {
    if (!vectors.empty()) solver().forward(vectors, count);
  }
  void backward(std::span<double> vectors, Index count) override {
    if (!vectors.empty()) solver().backward(vectors, count);
  }

 private:
  virtual TriangularSolver& solver() = 0;
};

}  // namespace reschur
