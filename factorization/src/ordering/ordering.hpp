#pragma once

#include <optional>
#include <vector>

#include "backends/cholmod_handles.hpp"
#include "ordering/paired_pattern.hpp"
#include "reschur/factorization/factorization.hpp"

namespace reschur {

/// A fill-reducing order of a symmetric pattern, with the size of the factor under it.
class Ordering {
 public:
  /// Runs AMD, and METIS too if `uses` factorisations under AMD would cost much more than METIS
  /// does. Keeps the better order. Neither runs twice.
  /// The first call's `pairs` are kept together, if the factor is then supernodal.
  void improve(const CompressedMatrix& lower, int uses, std::span<const PivotPair> pairs = {});
  /// For each place in the order, if it and the next are a pair. Empty if there are none.
  std::vector<bool> leads_pair() const;

  /// The row that is eliminated k-th, for each k. Its elimination tree is postordered.
  const std::vector<Index>& order() const { return order_; }
  /// The inverse of order().
  std::vector<Index> places() const;

  double entries() const { return entries_; }
  double flops() const { return flops_; }
  /// The size of the largest trailing block whose first column is nearly full in the factor.
  Index dense_tail() const { return dense_tail_; }
  /// If dense blocks are large enough to repay BLAS calls.
  bool is_supernodal() const;
  /// For a factor stored with `value_size` bytes a value.
  FactorCost cost(int threads, std::size_t value_size = sizeof(double)) const;
  /// CHOLMOD's symbolic factor under this order.
  cholmod::Factor symbolic(const CompressedMatrix& lower, cholmod::Common& common) const;

 private:
  void attempt(const CompressedMatrix& lower, int method);

  std::optional<PairedPattern> paired_;
  std::vector<Index> order_;
  double entries_ = 0;
  double flops_ = 0;
  Index dense_tail_ = 0;
  bool tried_metis_ = false;
};

/// Throws std::bad_alloc if the factor is predicted not to fit.
void require_memory(const FactorCost& cost, const Resources& resources);

}  // namespace reschur
