// A left-looking supernodal L Σ Lᵀ. Unlike CHOLMOD's, it takes quasi-definite matrices and single
// precision, works on subtrees in parallel, and can be stopped.

#include <algorithm>
#include <atomic>
#include <optional>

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

Panels make_panels(const SymmetricMatrix& matrix, const Ordering& ordering) {
  cholmod::Common common;
  return {*ordering.symbolic(matrix.lower, common), Panels::Storage::packed};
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
    list_entries(matrix, ordering.places());
    const double flops = list_updates();
    const int threads = flops < min_parallel_total ? 1 : resources.threads;
    schedule_.emplace(panels_, threads, [&](const Panel& panel) {
      return flops_[panels_.panel_of_column[panel.first]];
    });
    const std::size_t width = Panels::max_width;
    workspaces_.assign(threads,
                       {std::vector<Index>(matrix.size()), std::vector<Index>(panels_.max_height),
                        std::vector<T>(std::min(width * max_rows, panels_.value_count)),
                        std::vector<T>(std::min(width * width, panels_.value_count))});
    solver_ = make_panel_solver<T>(panels_, values_.get(),
                                   std::span(signs_).first(definite_ ? 0 : signs_.size()),
                                   resources.threads);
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
    std::vector<T> product;
    std::vector<T> with_signs;
    Index repaired = 0;
  };

  /// entries_ is the permuted lower triangle; its values are places among the matrix's values.
  void list_entries(const SymmetricMatrix& matrix, const std::vector<Index>& places) {
    std::vector<Triplet> triplets;
    triplets.reserve(matrix.lower.entries());
    for_each_entry(matrix.lower, [&](Index column, Index row, double) {
      const auto [low, high] = std::minmax(places[column], places[row]);
      triplets.push_back({high, low, static_cast<double>(triplets.size())});
    });
    entries_ = transpose(compress(triplets, matrix.size()), matrix.size());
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
        flops_[target] +=
            (2.0 * panel.width + scatter_flops) * (end - begin) * (panel.height - begin) +
            update_flops;
      }
      flops_[k] += (2.0 * panel.width + scatter_flops) * panel.width * panel.height + panel_flops;
      total += flops_[k];
    }
    return total;
  }

  void factor_subtrees() {
    std::atomic<bool> stopped = false;
    std::vector<std::exception_ptr> failures(schedule_->threads());
    in_parallel(schedule_->threads(), [&](int thread) {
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
        failures[thread] = std::current_exception();
        stopped = true;
      }
    });
    for (const auto& failure : failures) {
      if (failure) std::rethrow_exception(failure);
    }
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
      for (Index p = entries_.starts[column]; p < entries_.starts[column + 1]; ++p) {
        const Index row = entries_.indices[p];
        if (row < low || row > high) continue;
        block(workspace.place[row], j) =
            static_cast<T>(input_[static_cast<Index>(entries_.values[p])]);
      }
      if (j < begin || j >= end) continue;
      if (std::is_same_v<T, float>) block(j, j) *= static_cast<T>(1 + Deflation::shift);
      magnitudes_[column] = std::abs(block(j, j));
    }
    for (const Update& update : updates_[k]) {
      const auto source_rows = panels_.rows_of(panels_.list[update.source]);
      const auto from =
          std::lower_bound(source_rows.begin() + update.begin, source_rows.end(), low);
      const auto to = std::upper_bound(from, source_rows.end(), high);
      if (from == to) continue;
      subtract(panel, update, static_cast<Index>(from - source_rows.begin()),
               static_cast<Index>(to - source_rows.begin()), workspace);
    }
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
      for (Index i = 0; i < count; ++i) targets[i] = workspace.place[rows[begin + i]];
      for (Index j = 0; j < right.rows; ++j) {
        T* column = target.column(columns[j] - panel.first);
        const Index on_diagonal = std::max(0, update.begin + j - begin);
        for (Index i = on_diagonal; i < count; ++i) column[targets[i]] -= product(i, j);
      }
    }
  }

  void factor_diagonal(const Panel& panel, Workspace& workspace) {
    const Index repaired = signed_cholesky(panel.block(values_.get()).row_range(0, panel.width),
                                           &signs_[panel.first], &magnitudes_[panel.first]);
    if (repaired >= 0) workspace.repaired = std::min(workspace.repaired, panel.first + repaired);
  }

  void eliminate(const Panel& panel, Index begin, Index end) {
    const auto block = panel.block(values_.get());
    eliminate_rows(block.row_range(begin, end), block, &signs_[panel.first]);
  }

  const Resources& resources_;
  bool definite_;
  Panels panels_;
  std::vector<signed char> signs_;
  std::vector<double> magnitudes_;
  CompressedMatrix entries_;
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
