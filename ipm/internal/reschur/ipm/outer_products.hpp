#pragma once

#include <span>

#include "reschur/core/compressed.hpp"
#include "reschur/core/problem.hpp"

namespace reschur {

/// What the gradients in Q and A of one problem are made of, as in Gradient.
struct GradientFactors {
  std::span<const double> x;
  std::span<const double> y;
  std::span<const double> c;
  std::span<const double> row_lower;
  std::span<const double> row_upper;

  /// Those of problem k, if these hold so many problems' in turn.
  GradientFactors of_problem(std::size_t k, std::size_t count) const;
  /// Add the gradient in each entry of a sound pattern by columns, whose values are not read.
  void add_for_q(CompressedView pattern, Symmetry symmetry, std::span<double> entries) const;
  void add_for_a(CompressedView pattern, std::span<double> entries) const;
};

}  // namespace reschur
