// A supernodal L Σ Lᵀ: multifrontal at the bottom of the tree, and left-looking above. Unlike
// CHOLMOD's, it takes quasi-definite matrices and single precision, works on subtrees in parallel,
// and can be stopped.

#include <algorithm>
#include <atomic>
#include <numeric>
#include <optional>
#include <utility>

#include "backends/numeric_factor.hpp"
#include "precision/deflation.hpp"
#include "reschur/core/large_array.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/factorization/signed_cholesky.hpp"
#include "supernodal/flush_denormals.hpp"
#include "supernodal/panel_solver.hpp"
#include "supernodal/panel_updates.hpp"

namespace reschur {
namespace {

/// Fewer flops than these do not repay starting threads.
constexpr double min_parallel_flops = 1e6;
/// The same for a whole factorisation, which also needs a workspace for each thread.
constexpr double min_parallel_total = 5 * min_parallel_flops;
/// A request to stop is looked for after this many flops, which is a fraction of a millisecond.
constexpr double polled_flops = 1e7;

template <class T>
class PanelFactor : public NumericFactor {
 public:
  PanelFactor(const SymmetricMatrix& matrix, const Ordering& ordering, const Resources& resources)
      : resources_(resources),
        pattern_(matrix.lower, ordering),
        signs_(matrix.size(), 1),
        magnitudes_(matrix.size()),
        values_(make_large_array<T>(panels_.value_count)) {
    const bool definite = matrix.signs.empty();
    for (Index k = 0; k < matrix.size() && !definite; ++k) {
      signs_[k] = matrix.signs[panels_.order[k]];
    }
    for (const bool leads : ordering.leads_pair(panels_.order)) rotations_.push_back({leads});
    plan();
    for (int thread = 0; thread < schedule_->threads(); ++thread) {
      workers_.push_back({{panels_, *fronts_, values_.get(), definite ? nullptr : signs_.data(),
                           magnitudes_.data()}});
    }
    solver_ = make_panel_solver<T>(panels_, values_.get(),
                                   std::span(signs_).first(definite ? 0 : signs_.size()),
                                   resources.threads, rotations_);
  }

  Index factor(const SymmetricMatrix& matrix) override {
    const BlasThreads serial_blas(1);
    input_ = matrix.lower.values.data();
    for (Worker& worker : workers_) worker.repaired = matrix.size();
    factor_subtrees();
    [[maybe_unused]] const FlushDenormals flush;
    for (const Index k : schedule_->top) {
      poll(k);
      is_shared(k) && !fronts_->contains(k) ? factor_together(k) : factor_alone(k, 0);
    }
    const Index first = std::ranges::min_element(workers_, {}, &Worker::repaired)->repaired;
    return first == matrix.size() ? -1 : panels_.order[first];
  }

  Index negative_pivots() const override {
    return static_cast<Index>(std::ranges::count(signs_, -1));
  }

  TriangularSolver& solver() override { return *solver_; }

  std::pair<const Panels*, const double*> panels() const override {
    if constexpr (std::is_same_v<T, double>) return {&panels_, values_.get()};
    return {};
  }

 private:
  static constexpr double diagonal_scale = std::is_same_v<T, float> ? 1 + Deflation::shift : 1;

  struct Worker {
    PanelUpdater<T> updater;
    /// The first column whose pivot it has repaired.
    Index repaired = 0;
  };

  void plan() {
    lists_.emplace(panels_, fronts_.emplace(pattern_, std::vector<Index>()));
    const double flops = std::accumulate(lists_->flops.begin(), lists_->flops.end(), 0.0);
    schedule_.emplace(panels_.parents(), lists_->flops,
                      flops < min_parallel_total ? 1 : resources_.threads, min_parallel_flops);
    // A front is one thread's work.
    std::vector<Index> barred;
    std::ranges::copy_if(schedule_->top, std::back_inserter(barred),
                         [&](Index k) { return fronts_->contains(k) && is_shared(k); });
    if (!barred.empty()) lists_.emplace(panels_, fronts_.emplace(pattern_, barred));
    fronts_->allocate(*schedule_);
  }

  /// For a panel above the subtrees.
  bool is_shared(Index k) const { return lists_->flops[k] >= min_parallel_flops; }

  /// On thread 0, before panel k.
  void poll(Index k) {
    unpolled_flops_ += lists_->flops[k];
    if (unpolled_flops_ < polled_flops) return;
    unpolled_flops_ = 0;
    if (resources_.should_stop()) throw Stopped();
  }

  void factor_subtrees() {
    std::atomic<bool> stopped = false;
    try_in_parallel(schedule_->threads(), [&](int thread) {
      [[maybe_unused]] const FlushDenormals flush;
      try {
        for (const auto [begin, end] : schedule_->subtrees[thread]) {
          for (Index k = begin; k < end && !stopped; ++k) {
            if (thread == 0) poll(k);
            factor_alone(k, thread);
          }
        }
      } catch (...) {
        stopped = true;
        throw;
      }
    });
  }

  void factor_alone(Index k, int thread) {
    const Panel& panel = panels_.list[k];
    if (fronts_->contains(k)) {
      return note_repair(panel, thread,
                         fronts_->factor(k, thread, input_, diagonal_scale, &signs_[panel.first],
                                         rotations_of(panel), values_.get()));
    }
    accumulate(k, 0, panel.height, thread);
    factor_diagonal(panel, thread);
    eliminate(panel, panel.width, panel.height);
  }

  void factor_together(Index k) {
    const Panel& panel = panels_.list[k];
    const int threads = schedule_->threads();
    in_shares(threads, 0, panel.height, [&](Index begin, Index end, int thread) {
      [[maybe_unused]] const FlushDenormals flush;
      accumulate(k, begin, end, thread);
    });
    factor_diagonal(panel, 0);
    in_shares(threads, panel.width, panel.height, [&](Index begin, Index end, int) {
      [[maybe_unused]] const FlushDenormals flush;
      eliminate(panel, begin, end);
    });
  }

  /// Sets rows begin..end − 1 of a panel to the matrix, less the updates from earlier panels.
  void accumulate(Index k, Index begin, Index end, int thread) {
    if (begin == end) return;
    const Panel& panel = panels_.list[k];
    const auto block = panel.block(values_.get());
    for (Index j = 0; j < panel.width; ++j) {
      std::fill(block.column(j) + begin, block.column(j) + end, T(0));
    }
    pattern_.for_entries(k, [&, input = input_](Index i, Index j, Index source) {
      if (i >= begin && i < end) block(i, j) = static_cast<T>(input[source]);
    });
    for (Index j = begin; j < std::min(end, panel.width); ++j) {
      block(j, j) *= static_cast<T>(diagonal_scale);
      magnitudes_[panel.first + j] = std::abs(block(j, j));
    }
    workers_[thread].updater.apply(panel, begin, end, lists_->of(k));
  }

  void factor_diagonal(const Panel& panel, int thread) {
    note_repair(
        panel, thread,
        signed_cholesky(panel.block(values_.get()).row_range(0, panel.width), &signs_[panel.first],
                        &magnitudes_[panel.first], rotations_of(panel)));
  }

  void note_repair(const Panel& panel, int thread, int place) {
    if (place >= 0)
      workers_[thread].repaired = std::min(workers_[thread].repaired, panel.first + place);
  }

  void eliminate(const Panel& panel, Index begin, Index end) {
    const auto block = panel.block(values_.get());
    eliminate_rows(block.row_range(begin, end), block, &signs_[panel.first], rotations_of(panel));
  }

  Rotation* rotations_of(const Panel& panel) {
    return rotations_.empty() ? nullptr : &rotations_[panel.first];
  }

  const Resources& resources_;
  PanelPattern pattern_;
  const Panels& panels_ = pattern_.panels;
  std::vector<signed char> signs_;
  std::vector<double> magnitudes_;
  /// Empty without 2 × 2 pivots.
  std::vector<Rotation> rotations_;
  LargeArray<T> values_;
  std::optional<Fronts> fronts_;
  std::optional<UpdateLists> lists_;
  std::optional<Schedule> schedule_;
  std::vector<Worker> workers_;
  std::unique_ptr<TriangularSolver> solver_;
  const double* input_ = nullptr;
  double unpolled_flops_ = polled_flops;
};

}  // namespace

template <class T>
std::unique_ptr<NumericFactor> make_panel_factor(const SymmetricMatrix& matrix,
                                                 const Ordering& ordering,
                                                 const Resources& resources) {
  return std::make_unique<PanelFactor<T>>(matrix, ordering, resources);
}

template std::unique_ptr<NumericFactor> make_panel_factor<float>(const SymmetricMatrix&,
                                                                 const Ordering&, const Resources&);
template std::unique_ptr<NumericFactor> make_panel_factor<double>(const SymmetricMatrix&,
                                                                  const Ordering&,
                                                                  const Resources&);

}  // namespace reschur
