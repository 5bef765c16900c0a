#pragma once

#include <functional>
#include <span>
#include <vector>

#include "reschur/core/compressed_matrix.hpp"
#include "reschur/core/large_array.hpp"
#include "reschur/factorization/blas.hpp"

namespace reschur {

/// L Σ Lᵀ of a dense symmetric matrix, without pivoting, on the threads of LoopThreads. It stores
/// little more than one triangle, where LAPACK's blocked routines need the square.
class DenseCholesky {
 public:
  /// Up to this size, calls to BLAS cost more than they gain, and the matrix is one small front.
  static constexpr Index small_size = 256;

  static double bytes(double size);
  /// In the units of reschur/core/machine.hpp.
  static double factor_work(double size, int threads);
  static double solve_work(double size, int threads);

  /// The first `positive` pivots are to be positive, and the others negative. Memory is reused.
  void resize(Index size, Index positive);
  Index size() const { return static_cast<Index>(signs_.size()); }
  /// Before each factor(): calls set(j, column(j)) on zeros for each j, on several threads.
  void load(const std::function<void(Index, std::span<double>)>& set,
            const std::function<bool()>& should_stop = {});
  /// The entries of column j from the diagonal down.
  std::span<double> column(Index j) { return {diagonal_[j], signs_.size() - j}; }

  /// Returns the first pivot that had to be repaired, or −1. Throws Stopped if asked to.
  Index factor(const std::function<bool()>& should_stop = {});
  void solve(std::span<double> v) const;
  /// Multiply by L⁻¹, and by L⁻ᵀ.
  void forward(std::span<double> v) const;
  void backward(std::span<double> v) const;

 private:
  /// Neighbouring columns, from the first one's diagonal down. Unless the matrix is small, their
  /// pivots have one sign.
  struct Strip {
    Index first;
    blas::Block<double> block;
  };
  void subtract_earlier(const Strip& strip, Index begin, Index end);

  std::vector<signed char> signs_;
  std::vector<double> magnitudes_;
  std::vector<Strip> strips_;
  std::vector<double*> diagonal_;
  LargeArray<double> values_;
  std::size_t capacity_ = 0;
};

}  // namespace reschur
