// A left-looking supernodal L Σ Lᵀ. Unlike CHOLMOD's, it takes quasi-definite matrices and single
// precision, works on subtrees in parallel, and can be stopped.

#include <algorithm>
#include <atomic>
#include <optional>
#include <utility>

#include "backends/numeric_factor.hpp"
#include "precision/deflation.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/large_array.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/factorization/signed_cholesky.hpp"
#include "supernodal/flush_denormals.hpp"
#include "supernodal/panel_solver.hpp"

namespace reschur {
namespace {

/// Fewer flops than these do not repay starting threads.
constexpr double min_parallel_flops = 1e6;
/// The same for a whole factorisation, which also needs a workspace for each thread.
constexpr double min_parallel_total = 10 * min_parallel_flops;

/// Overheads, in flops: of scattering one entry of a product, of one update's calls, and of one
/// panel's. They are empirical, and serve only to decide on threads and to balance them.
constexpr double scatter_flops = 30;
constexpr double update_flops = 3000;
constexpr double panel_flops = 10000;

/// A thin update reads and writes its target for few flops. Where it covers much of the target, it
/// is better padded with zeros, and applied together with others, in a product this deep.
constexpr Index batch_depth = 96;

double separate_flops(double rows, double columns, double depth) {
  return (2 * depth + scatter_flops) * rows * columns + update_flops;
}

/// A call to BLAS and the scattering of its product cost as much as this many indirect products.
bool is_tiny(double rows, double columns, double depth) {
  constexpr double call_products = 120;
  return (depth - 1) * rows * columns < call_products;
}

double batched_flops(double height, double width, double depth) {
  return depth * (2 * height * width + scatter_flops * (height + width));
}

Panels make_panels(const SymmetricMatrix& matrix, const Ordering& ordering) {
  cholmod::Common common;
  return {*ordering.symbolic(matrix.lower, common), Panels::Storage::packed, ordering.leads_pair()};
}

template <class T>
class PanelFactor : public NumericFactor {
 public:
  PanelFactor(const SymmetricMatrix& matrix, const Ordering& ordering, const Resources& resources)
      : resources_(resources),
        definite_(matrix.signs.empty()),
        panels_(make_panels(matrix, ordering)),
        signs_(matrix.size(), 1),
        magnitudes_(matrix.size()),
        updates_(panels_.list.size()),
        flops_(panels_.list.size()),
        values_(make_large_array<T>(panels_.value_count)) {
    for (Index k = 0; k < matrix.size() && !definite_; ++k) {
      signs_[k] = matrix.signs[panels_.order[k]];
    }
    for (const bool leads : ordering.leads_pair()) rotations_.push_back({leads});
    list_entries(matrix, ordering.places());
    const double flops = list_updates();
    const int threads = flops < min_parallel_total ? 1 : resources.threads;
    schedule_.emplace(panels_, threads, [&](const Panel& panel) {
      return flops_[panels_.panel_of_column[panel.first]];
    });
    const std::size_t width = Panels::max_width;
    workspaces_.assign(
        threads, {std::vector<Index>(matrix.size()), std::vector<Index>(panels_.max_height),
                  std::vector<Index>(max_rows),
                  std::vector<T>(std::min(width * max_rows, panels_.value_count)),
                  std::vector<T>(std::min(width * width, panels_.value_count)),
                  std::vector<T>(std::size_t{batch_depth} * panels_.max_height),
                  std::vector<T>(batch_depth * std::min<std::size_t>(width, panels_.max_height))});
    solver_ = make_panel_solver<T>(panels_, values_.get(),
                                   std::span(signs_).first(definite_ ? 0 : signs_.size()),
                                   resources.threads, rotations_);
  }

  Index factor(const SymmetricMatrix& matrix) override {
    const BlasThreads serial_blas(1);
    input_ = matrix.lower.values.data();
    for (Workspace& workspace : workspaces_) workspace.repaired = matrix.size();
    factor_subtrees();
    for (const Index k : schedule_->top) {
      if (flops_[k] < min_parallel_flops) {
        [[maybe_unused]] const FlushDenormals flush;
        factor_alone(k, workspaces_[0]);
      } else {
        if (resources_.should_stop()) throw Stopped();
        factor_together(k);
      }
    }
    const Index first = std::ranges::min_element(workspaces_, {}, &Workspace::repaired)->repaired;
    return first == matrix.size() ? -1 : panels_.order[first];
  }

  TriangularSolver& solver() override { return *solver_; }

  std::pair<const Panels*, const double*> panels() const override {
    if constexpr (std::is_same_v<T, double>) return {&panels_, values_.get()};
    return {};
  }

 private:
  /// A product is scattered in pieces of this many rows, which stay in the cache.
  static constexpr Index max_rows = 512;
  /// Runs of neighbouring targets are subtracted as vectors, if they are this long on average.
  static constexpr Index least_mean_run = 6;

  /// Rows begin..end − 1 of the panel `source` are columns of the panel that it updates.
  struct Update {
    Index source;
    Index begin;
    Index end;
  };

  struct Workspace {
    /// For each row of the factor, its place in the panel being computed.
    std::vector<Index> place;
    std::vector<Index> targets;
    std::vector<Index> run_ends;
    std::vector<T> product;
    std::vector<T> with_signs;
    /// The two factors of a batch, and its columns so far.
    std::vector<T> batch_left;
    std::vector<T> batch_right;
    Index batched = 0;
    Index repaired = 0;
  };

  /// An entry of the permuted lower triangle, with its place among the matrix's values.
  struct Entry {
    Index row;
    Index place;
  };

  void list_entries(const SymmetricMatrix& matrix, const std::vector<Index>& places) {
    const CompressedMatrix& lower = matrix.lower;
    entry_starts_.assign(matrix.size() + 1, 0);
    for_each_entry(lower, [&](Index column, Index row, double) {
      ++entry_starts_[std::min(places[column], places[row]) + 1];
    });
    std::partial_sum(entry_starts_.begin(), entry_starts_.end(), entry_starts_.begin());
    entries_ = make_large_array<Entry>(lower.entries());
    std::vector<Index> next = entry_starts_;
    Index place = 0;
    for_each_entry(lower, [&](Index column, Index row, double) {
      const auto [low, high] = std::minmax(places[column], places[row]);
      entries_.get()[next[low]++] = {high, place++};
    });
  }

  /// Returns the flops of the whole factorisation, with an allowance for overheads.
  double list_updates() {
    double total = 0;
    for (Index k = 0; k < std::ssize(panels_.list); ++k) {
      const Panel& panel = panels_.list[k];
      const auto rows = panels_.rows_of(panel);
      for (Index begin = panel.width, end = begin; begin < panel.height; begin = end) {
        const Index target = panels_.panel_of_column[rows[begin]];
        while (end < panel.height && panels_.panel_of_column[rows[end]] == target) ++end;
        updates_[target].push_back({k, begin, end});
        const Panel& to = panels_.list[target];
        flops_[target] += std::min(separate_flops(panel.height - begin, end - begin, panel.width),
                                   batched_flops(to.height, to.width, panel.width));
      }
      flops_[k] += (2.0 * panel.width + scatter_flops) * panel.width * panel.height + panel_flops;
      total += flops_[k];
    }
    return total;
  }

  void factor_subtrees() {
    std::atomic<bool> stopped = false;
    try_in_parallel(schedule_->threads(), [&](int thread) {
      [[maybe_unused]] const FlushDenormals flush;
      try {
        for (const auto [begin, end] : schedule_->subtrees[thread]) {
          for (Index k = begin; k < end && !stopped; ++k) {
            const bool polls = thread == 0 && flops_[k] > min_parallel_flops;
            if (polls && resources_.should_stop()) throw Stopped();
            factor_alone(k, workspaces_[thread]);
          }
        }
      } catch (...) {
        stopped = true;
        throw;
      }
    });
  }

  void factor_alone(Index k, Workspace& workspace) {
    const Panel& panel = panels_.list[k];
    accumulate(k, 0, panel.height, workspace);
    factor_diagonal(panel, workspace);
    eliminate(panel, panel.width, panel.height);
  }

  void factor_together(Index k) {
    const Panel& panel = panels_.list[k];
    const int threads = schedule_->threads();
    in_parallel(threads, [&](int thread) {
      [[maybe_unused]] const FlushDenormals flush;
      accumulate(k, split_point(0, panel.height, thread, threads),
                 split_point(0, panel.height, thread + 1, threads), workspaces_[thread]);
    });
    {
      [[maybe_unused]] const FlushDenormals flush;
      factor_diagonal(panel, workspaces_[0]);
    }
    in_parallel(threads, [&](int thread) {
      [[maybe_unused]] const FlushDenormals flush;
      eliminate(panel, split_point(panel.width, panel.height, thread, threads),
                split_point(panel.width, panel.height, thread + 1, threads));
    });
  }

  /// Sets rows begin..end − 1 of a panel to the matrix, less the updates from earlier panels.
  void accumulate(Index k, Index begin, Index end, Workspace& workspace) {
    if (begin == end) return;
    const Panel& panel = panels_.list[k];
    const auto rows = panels_.rows_of(panel);
    const auto block = panel.block(values_.get());
    const Index low = rows[begin];
    const Index high = rows[end - 1];
    for (Index i = begin; i < end; ++i) workspace.place[rows[i]] = i;
    for (Index j = 0; j < panel.width; ++j) {
      std::fill(block.column(j) + begin, block.column(j) + end, T(0));
      const Index column = panel.first + j;
      T* values = block.column(j);
      const Index* places = workspace.place.data();
      const Entry* last = entries_.get() + entry_starts_[column + 1];
      for (const Entry* entry = entries_.get() + entry_starts_[column]; entry != last; ++entry) {
        if (entry->row < low || entry->row > high) continue;
        values[places[entry->row]] = static_cast<T>(input_[entry->place]);
      }
      if (j < begin || j >= end) continue;
      if (std::is_same_v<T, float>) block(j, j) *= static_cast<T>(1 + Deflation::shift);
      magnitudes_[column] = std::abs(block(j, j));
    }
    const std::span<const Update> updates = updates_[k];
    const bool is_whole = end - begin == panel.height;
    for (std::size_t u = 0; u < updates.size(); ++u) {
      prefetch(updates.subspan(u));
      const Update& update = updates[u];
      const auto source_rows = panels_.rows_of(panels_.list[update.source]);
      auto from = source_rows.begin() + update.begin;
      auto to = source_rows.end();
      if (!is_whole) {
        from = std::lower_bound(from, to, low);
        to = std::upper_bound(from, to, high);
        if (from == to) continue;
      }
      const auto first = static_cast<Index>(from - source_rows.begin());
      const auto last = static_cast<Index>(to - source_rows.begin());
      const Index depth = panels_.list[update.source].width;
      if (2 * depth > batch_depth ||
          separate_flops(last - first, update.end - update.begin, depth) <
              batched_flops(end - begin, panel.width, depth)) {
        if (is_tiny(last - first, update.end - update.begin, depth)) {
          subtract_entries(panel, update, first, last, workspace);
        } else {
          subtract(panel, update, first, last, workspace);
        }
        continue;
      }
      if (workspace.batched + depth > batch_depth)
        apply_batch(block.row_range(begin, end), workspace);
      add_to_batch(panel, begin, end, update, first, last, workspace);
    }
    apply_batch(block.row_range(begin, end), workspace);
  }

  /// Small sources lie all over the memory, and take longer to find than to apply.
  void prefetch(std::span<const Update> coming) const {
    constexpr std::size_t ahead = 3;
    if (coming.size() > 2 * ahead) __builtin_prefetch(&panels_.list[coming[2 * ahead].source]);
    if (coming.size() <= ahead) return;
    const Panel& source = panels_.list[coming[ahead].source];
    __builtin_prefetch(&panels_.rows[source.row_offset + coming[ahead].begin]);
    __builtin_prefetch(values_.get() + source.value_offset + coming[ahead].begin);
  }

  /// As subtract(), without BLAS.
  void subtract_entries(const Panel& panel, const Update& update, Index from, Index to,
                        const Workspace& workspace) {
    const Panel& source = panels_.list[update.source];
    const Index* rows = panels_.rows_of(source).data();
    const Index* places = workspace.place.data();
    const auto block = source.block(values_.get());
    const auto target = panel.block(values_.get());
    for (Index k = 0; k < source.width; ++k) {
      const T* own = block.column(k);
      const T sign = definite_ ? 1 : signs_[source.first + k];
      for (Index j = update.begin; j < std::min(to, update.end); ++j) {
        const T factor = sign * own[j];
        T* column = target.column(rows[j] - panel.first);
        if (!definite_ && j >= from) magnitudes_[rows[j]] += factor * factor;
        for (Index i = std::max(from, j); i < to; ++i) column[places[rows[i]]] -= factor * own[i];
      }
    }
  }

  /// Rows from..to − 1 of an update, for rows begin..end − 1 of the panel.
  void add_to_batch(const Panel& panel, Index begin, Index end, const Update& update, Index from,
                    Index to, Workspace& workspace) {
    const Panel& source = panels_.list[update.source];
    const auto rows = panels_.rows_of(source);
    const auto block = source.block(values_.get());
    const auto own = signed_rows(update, from, to, workspace);
    for (Index j = 0; j < source.width; ++j, ++workspace.batched) {
      const std::size_t column = workspace.batched;
      T* left = &workspace.batch_left[column * (end - begin)];
      T* right = &workspace.batch_right[column * panel.width];
      std::fill_n(left, end - begin, T(0));
      std::fill_n(right, panel.width, T(0));
      for (Index i = from; i < to; ++i) left[workspace.place[rows[i]] - begin] = block(i, j);
      for (Index i = 0; i < own.rows; ++i) right[rows[update.begin + i] - panel.first] = own(i, j);
    }
  }

  static void apply_batch(blas::Block<T> target, Workspace& workspace) {
    const Index depth = std::exchange(workspace.batched, 0);
    if (depth == 0) return;
    blas::multiply(
        -1, blas::Block<T>{workspace.batch_left.data(), target.rows, depth, target.rows},
        blas::plain,
        blas::Block<T>{workspace.batch_right.data(), target.columns, depth, target.columns},
        blas::transposed, 1, target);
  }

  /// The update's own rows of the source, times Σ. Adds their squares to the magnitudes of the
  /// pivots in rows from..to − 1; in a definite matrix they cannot exceed the diagonal entry.
  blas::Block<T> signed_rows(const Update& update, Index from, Index to, Workspace& workspace) {
    const Panel& source = panels_.list[update.source];
    const auto block = source.block(values_.get());
    const auto own = block.row_range(update.begin, update.end);
    if (definite_) return own;
    const blas::Block<T> result{workspace.with_signs.data(), own.rows, own.columns, own.rows};
    const auto rows = panels_.rows_of(source);
    for (Index j = 0; j < own.columns; ++j) {
      const T sign = signs_[source.first + j];
      for (Index i = 0; i < own.rows; ++i) result(i, j) = own(i, j) * sign;
      for (Index i = from; i < std::min(to, update.end); ++i) {
        magnitudes_[rows[i]] += block(i, j) * block(i, j);
      }
    }
    return result;
  }

  /// Applies rows from..to − 1 of an update to the panel.
  void subtract(const Panel& panel, const Update& update, Index from, Index to,
                Workspace& workspace) {
    const Panel& source = panels_.list[update.source];
    const auto rows = panels_.rows_of(source);
    const auto left = source.block(values_.get());
    const auto right = signed_rows(update, from, to, workspace);
    const auto target = panel.block(values_.get());
    const Index* columns = &rows[update.begin];
    const Index top = workspace.place[rows[from]];
    if (workspace.place[rows[to - 1]] - top == to - from - 1 &&
        columns[right.rows - 1] - columns[0] == right.rows - 1) {
      blas::multiply(-1, left.row_range(from, to), blas::plain, right, blas::transposed, 1,
                     target.part(top, columns[0] - panel.first, to - from, right.rows));
      return;
    }
    for (Index begin = from; begin < to; begin += max_rows) {
      const Index count = std::min(max_rows, to - begin);
      const blas::Block<T> product{workspace.product.data(), count, right.rows, count};
      blas::multiply(1, left.row_range(begin, begin + count), blas::plain, right, blas::transposed,
                     0, product);
      Index* targets = workspace.targets.data();
      Index* run_ends = workspace.run_ends.data();
      Index runs = 0;
      for (Index i = 0; i < count; ++i) {
        targets[i] = workspace.place[rows[begin + i]];
        runs += i == 0 || targets[i] != targets[i - 1] + 1 ? 1 : 0;
        run_ends[runs - 1] = i + 1;
      }
      for (Index j = 0; j < right.rows; ++j) {
        T* column = target.column(columns[j] - panel.first);
        const T* values = product.column(j);
        Index i = std::max(0, update.begin + j - begin);
        for (Index run = 0; run < runs && count >= least_mean_run * runs; ++run) {
          const Index end = run_ends[run];
          T* shifted = column + (targets[end - 1] - (end - 1));
#pragma omp simd
          for (Index k = i; k < end; ++k) shifted[k] -= values[k];
          i = std::max(i, end);
        }
        for (; i < count; ++i) column[targets[i]] -= values[i];
      }
    }
  }

  void factor_diagonal(const Panel& panel, Workspace& workspace) {
    const Index repaired =
        signed_cholesky(panel.block(values_.get()).row_range(0, panel.width), &signs_[panel.first],
                        &magnitudes_[panel.first], rotations_of(panel));
    if (repaired >= 0) workspace.repaired = std::min(workspace.repaired, panel.first + repaired);
  }

  void eliminate(const Panel& panel, Index begin, Index end) {
    const auto block = panel.block(values_.get());
    eliminate_rows(block.row_range(begin, end), block, &signs_[panel.first], rotations_of(panel));
  }

  Rotation* rotations_of(const Panel& panel) {
    return rotations_.empty() ? nullptr : &rotations_[panel.first];
  }

  const Resources& resources_;
  bool definite_;
  Panels panels_;
  std::vector<signed char> signs_;
  std::vector<double> magnitudes_;
  /// Empty without 2 × 2 pivots.
  std::vector<Rotation> rotations_;
  /// By columns.
  std::vector<Index> entry_starts_;
  LargeArray<Entry> entries_;
  std::vector<std::vector<Update>> updates_;
  std::vector<double> flops_;
  LargeArray<T> values_;
  std::optional<Schedule> schedule_;
  std::vector<Workspace> workspaces_;
  std::unique_ptr<TriangularSolver> solver_;
  const double* input_ = nullptr;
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
