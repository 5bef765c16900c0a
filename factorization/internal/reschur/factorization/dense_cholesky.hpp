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
  /// The first `positive` pivots are to be positive, and the others negative.
  DenseCholesky(Index size, Index positive);

  static double bytes(double size);
  /// In the units of reschur/core/machine.hpp.
  static double factor_work(double size, int threads);
  static double solve_work(double size, int threads);

  Index size() const { return static_cast<Index>(signs_.size()); }
  /// The entries of column j from the diagonal down, to be set before each factor().
  std::span<double> column(Index j);
  /// Calls load(j, column(j)) for each j, on several threads.
  void load(const std::function<void(Index, std::span<double>)>& load);

  /// Returns the first pivot that had to be repaired, or −1. Throws Stopped if asked to.
  Index factor(const std::function<bool()>& should_stop = {});
  void solve(std::span<double> v) const;

 private:
  /// Neighbouring columns whose pivots have one sign, from the first one's diagonal down.
  struct Strip {
    Index first;
    blas::Block<double> block;
  };
  void subtract_earlier(const Strip& strip, Index begin, Index end);

  std::vector<signed char> signs_;
  std::vector<double> magnitudes_;
  std::vector<Strip> strips_;
  LargeArray<double> values_;
};

}  // namespace reschur
