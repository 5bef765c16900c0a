#pragma once

#include <span>
#include <vector>

#include "frontal/fronts.hpp"

namespace reschur {

/// Rows begin..end − 1 of the panel `source` are columns of the panel that it updates.
struct PanelUpdate {
  Index source;
  Index begin;
  Index end;
};

/// For each panel that is not a front, the updates from earlier ones.
struct UpdateLists {
  UpdateLists(const Panels& panels, const Fronts& fronts);

  std::span<const PanelUpdate> of(Index k) const {
    return {updates.data() + starts[k], updates.data() + starts[k + 1]};
  }

  std::vector<std::size_t> starts;
  std::vector<PanelUpdate> updates;
  /// Of making each panel, with an allowance for overheads.
  std::vector<double> flops;
};

/// Subtracts updates from a panel, with one thread's work space.
template <class T>
class PanelUpdater {
 public:
  /// `signs` is null for a definite matrix. Otherwise the squares in each pivot's row are added to
  /// its entry of `magnitudes`; in a definite one they cannot exceed the diagonal entry.
  PanelUpdater(const Panels& panels, const Fronts& fronts, T* values, const signed char* signs,
               double* magnitudes);

  /// To the rows begin..end − 1 of the panel.
  void apply(const Panel& panel, Index begin, Index end, std::span<const PanelUpdate> updates);

 private:
  /// An update's rows from..to − 1, numbered in its source.
  struct Part : PanelUpdate {
    Index from;
    Index to;
  };

  void add_front(const Panel& panel, const Part& part);
  void subtract_entries(const Panel& panel, const Part& part);
  void subtract_product(const Panel& panel, const Part& part);
  void add_to_batch(const Panel& panel, Index begin, Index end, const Part& part);
  void apply_batch(blas::Block<T> target);
  blas::Block<T> signed_rows(const Part& part);

  const Panels& panels_;
  const Fronts& fronts_;
  T* values_;
  const signed char* signs_;
  double* magnitudes_;
  /// For each row of the factor, its place in the panel being computed.
  std::vector<Index> places_;
  std::vector<Index> targets_;
  LargeArray<T> product_;
  LargeArray<T> with_signs_;
  /// The two factors of a batch, and its columns so far.
  LargeArray<T> batch_left_;
  LargeArray<T> batch_right_;
  Index batched_ = 0;
};

}  // namespace reschur
