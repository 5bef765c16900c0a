#pragma once

#include <vector>

#include "reschur/core/problem.hpp"

namespace reschur {

/// Says if a derivative exists, and what it took to find. Where there is none, the numbers are the
/// finite choice that docs/derivatives.md states.
struct DerivativeReport {
  bool differentiable() const { return !(weakly_active || dependent || not_unique || inaccurate); }

  /// Some bound has neither a clear slack nor a clear multiplier.
  bool weakly_active = false;
  /// The active rows and bounds depend on each other, so their multipliers are not unique.
  bool dependent = false;
  /// x can move along the active rows and bounds at no cost.
  bool not_unique = false;
  /// A linear system was not solved, or the smoothed optimum was not found.
  bool inaccurate = false;

  /// Complete factorisations, and solves with a factor or Krylov iterations.
  int factorizations = 0;
  int krylov_iterations = 0;
};

/// The gradient of a loss in a Result's x, y and z. An empty vector counts as zeros.
struct LossGradient {
  std::vector<double> x;
  std::vector<double> y;
  std::vector<double> z;
};

/// The gradient of that loss in the data. An equality's goes to the side that its multiplier
/// belongs to, so the sum of the two is that in the common value.
struct Gradient {
  /// In the values of the solved problem's q, and of its a, in their order. The first is symmetric;
  /// an entry of a triangle stands for its mirror image too. Each is computed by the call.
  std::vector<double> q(const Problem& problem) const;
  std::vector<double> a(const Problem& problem) const;

  std::vector<double> c;
  std::vector<double> row_lower;
  std::vector<double> row_upper;
  std::vector<double> lower;
  std::vector<double> upper;
  /// The optimum, or the smoothed one. The gradient in all of Q is (c xᵀ + x cᵀ) / 2, and that in A
  /// is −y cᵀ − (row_lower + row_upper) xᵀ.
  std::vector<double> x;
  std::vector<double> y;
  DerivativeReport report;
};

/// A direction in which the data move, laid out like a Problem's. What is left empty stays. The
/// matrices may have any patterns, and of a whole q only the symmetric part counts.
struct DataChange {
  CompressedMatrix q;
  Symmetry q_symmetry = Symmetry::whole;
  std::vector<double> c;
  CompressedMatrix a;
  std::vector<double> row_lower;
  std::vector<double> row_upper;
  std::vector<double> lower;
  std::vector<double> upper;
};

/// How fast x, y and z move then.
struct Derivative {
  std::vector<double> x;
  std::vector<double> y;
  std::vector<double> z;
  DerivativeReport report;
};

}  // namespace reschur
