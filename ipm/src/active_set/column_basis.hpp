#pragma once

#include <span>
#include <vector>

#include "reschur/core/compressed_matrix.hpp"
#include "reschur/core/large_array.hpp"

namespace reschur {

/// N = U R for a few independent columns N that come and go, with U orthonormal and R upper
/// triangular. Each change takes O(rows · columns) flops.
class ColumnBasis {
 public:
  /// No columns, of that length.
  void clear(Index rows);
  Index size() const { return size_; }

  /// Writes Uᵀv to `coefficients`, and leaves in v its part outside the span. Returns that part's
  /// squared norm, or 0 if it is only rounding error.
  double split(std::span<double> v, std::span<double> coefficients);
  /// Adds a last column, from what split() has made of it.
  void append(std::span<const double> remainder, double squares,
              std::span<const double> coefficients);
  void remove(Index column);
  /// The combination of the other columns that is nearest to this one, whose own coefficient is −1.
  void express(Index column, std::span<double> coefficients) const;

  /// coefficients += Uᵀv, and v += factor · U coefficients.
  void add_projection(std::span<const double> v, std::span<double> coefficients) const;
  void add_combination(double factor, std::span<const double> coefficients,
                       std::span<double> v) const;
  /// Multiply by R⁻¹, and by R⁻ᵀ.
  void solve(std::span<double> v) const;
  void solve_transposed(std::span<double> v) const;

 private:
  double* u(Index column) const { return u_.get() + static_cast<std::size_t>(column) * rows_; }
  double* r(Index column) const { return r_.get() + static_cast<std::size_t>(column) * rows_; }

  Index rows_ = 0;
  Index size_ = 0;
  LargeArray<double> u_;
  LargeArray<double> r_;
  std::vector<double> second_pass_;
};

}  // namespace reschur
