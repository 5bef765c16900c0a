#pragma once

#include <optional>
#include <vector>

#include "ordering/graph.hpp"
#include "reschur/factorization/factorization.hpp"
#include "symbolic/elimination_tree.hpp"

namespace reschur {

/// A fill-reducing order of a symmetric pattern, with the size of the factor under it.
class Ordering {
 public:
  /// Orders greedily, and by dissection too if `uses` factorisations would otherwise cost much more
  /// than that does. Keeps the better order. Neither runs twice. Throws Stopped if asked to.
  /// The first call's `pairs` are kept together.
  void improve(const CompressedMatrix& lower, int uses, const Resources& resources,
               std::span<const PivotPair> pairs = {});
  /// For each place in an order that keeps them together, if it and the next are a pair. Empty if
  /// there are none.
  std::vector<bool> leads_pair(std::span<const Index> rows) const;

  const EliminationTree& tree() const { return tree_; }
  /// The row that is eliminated k-th, for each k.
  const std::vector<Index>& order() const { return tree_.order; }
  /// The inverse of order().
  std::vector<Index> places() const { return places_in(order()); }

  double entries() const { return tree_.entries; }
  double flops() const { return tree_.flops; }
  /// The size of the largest trailing block whose first column is nearly full in the factor.
  Index dense_tail() const;
  /// If dense blocks are large enough to repay BLAS calls.
  bool is_supernodal() const;
  /// For a factor stored with `value_size` bytes a value.
  FactorCost cost(int threads, std::size_t value_size = sizeof(double)) const;

 private:
  std::optional<Pairing> pairing_;
  EliminationTree tree_;
  /// The time that METIS would take.
  double metis_work_ = 0;
  bool tried_metis_ = false;
};

/// Throws std::bad_alloc if the factor is predicted not to fit.
void require_memory(const FactorCost& cost, const Resources& resources);

}  // namespace reschur
