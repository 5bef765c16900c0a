#include "supernodal/panel_solver.hpp"

#include <algorithm>
#include <utility>

#include "reschur/core/machine.hpp"
#include "supernodal/flush_denormals.hpp"
#include "supernodal/panel_kernels.hpp"
#include "symbolic/schedule.hpp"

namespace reschur {
namespace {

/// Fewer entries than these do not repay starting threads, for a whole factor and for one panel.
constexpr std::size_t min_parallel_factor = 50000;
constexpr double min_parallel_panel = 20000;

/// From this many right sides on, BLAS-3 beats one solve after another.
constexpr Index min_blocked = 4;
/// The work space for up to this many is kept.
constexpr Index max_kept_block = 32;

/// A solve's work on a panel, in entries read: its own, with allowances for gathering each row and
/// for the calls. They are empirical, and only balance the threads.
std::vector<double> solve_work(const Panels& panels) {
  constexpr double row_overhead = 4;
  constexpr double panel_overhead = 100;
  std::vector<double> work(panels.list.size());
  std::ranges::transform(panels.list, work.begin(), [](const Panel& panel) {
    return (panel.width + row_overhead) * panel.height + panel_overhead;
  });
  return work;
}

template <class T>
class PanelSolver : public TriangularSolver {
 public:
  PanelSolver(const Panels& panels, const T* values, std::span<const signed char> signs,
              int threads, std::span<const Rotation> rotations)
      : panels_(panels),
        values_(values),
        signs_(signs),
        rotations_(rotations),
        size_(panels.order.size()),
        schedule_(panels.parents(), solve_work(panels),
                  panels.value_count < min_parallel_factor ? 1 : threads, min_parallel_panel),
        x_(size_),
        workspaces_(schedule_.threads(),
                    {std::vector<double>(panels.max_height), std::vector<double>(size_)}) {
    for (const Index k : schedule_.top) {
      if (top_runs_.empty() || top_runs_.back().end < k || is_shared(k) || is_shared(k - 1))
        top_runs_.push_back({k, k});
      ++top_runs_.back().end;
    }
  }

  void solve(std::span<double> vectors, Index count) override { run(vectors, count, true, true); }
  void forward(std::span<double> vectors, Index count) override {
    run(vectors, count, true, false);
  }
  void backward(std::span<double> vectors, Index count) override {
    run(vectors, count, false, true);
  }

 private:
  /// As in kernels::Sweep.
  struct Workspace {
    std::vector<double> packed;
    std::vector<double> sums;
  };

  void run(std::span<double> vectors, Index count, bool down, bool up) {
    if (count >= min_blocked) return run_blocked(vectors, count, down, up);
    for (Index k = 0; k < count; ++k) {
      v_ = &vectors[k * size_];
      down ? sweep_down() : void(std::copy_n(v_, size_, x_.begin()));
      up ? sweep_up() : void(std::ranges::copy(x_, v_));
    }
  }

  kernels::Sweep<T> sweep(int thread) {
    return {panels_.order.data(),
            panels_.rows.data(),
            values_,
            signs_.empty() ? nullptr : signs_.data(),
            rotations_.empty() ? nullptr : rotations_.data(),
            v_,
            x_.data(),
            workspaces_[thread].sums.data(),
            workspaces_[thread].packed.data()};
  }

  std::span<const Panel> panels_in(Schedule::Range range) const {
    return std::span(panels_.list).subspan(range.begin, range.end - range.begin);
  }

  /// For a panel above the subtrees.
  bool is_shared(Index k) const {
    const Panel& panel = panels_.list[k];
    return 1.0 * panel.width * (panel.height - panel.width) >= min_parallel_panel;
  }

  void sweep_down() {
    in_parallel(schedule_.threads(), [&](int thread) {
      for (const auto range : schedule_.subtrees[thread]) {
        kernels::sweep_down(sweep(thread), panels_in(range));
      }
    });
    for (const auto range : top_runs_) {
      const auto panels = panels_in(range);
      const Index end = panels.back().first + panels.back().width;
      for (Workspace& workspace : std::span(workspaces_).subspan(1)) {
        for (Index j = panels.front().first; j < end; ++j) {
          workspaces_[0].sums[j] += std::exchange(workspace.sums[j], 0);
        }
      }
      is_shared(range.begin) ? step_down_together(panels[0])
                             : kernels::sweep_down(sweep(0), panels);
    }
  }

  void step_down_together(const Panel& panel) {
    const auto block = panel.block(values_);
    const auto rows = panels_.rows_of(panel);
    double* own = &x_[panel.first];
    sweep(0).load(panel, panel.width, own);
    kernels::forward(block.row_range(0, panel.width), own);
    const int threads = schedule_.threads();
    in_shares(threads, panel.width, panel.height, [&](Index begin, Index end, int thread) {
      double* packed = workspaces_[thread].packed.data();
      double* sums = workspaces_[thread].sums.data();
      std::fill_n(packed, end - begin, 0);
      kernels::subtract_product(block.row_range(begin, end), own, packed);
      for (Index i = begin; i < end; ++i) sums[rows[i]] += packed[i - begin];
    });
    sweep(0).keep(panel, panel.width, own);
  }

  void sweep_up() {
    for (auto range = top_runs_.rbegin(); range != top_runs_.rend(); ++range) {
      const auto panels = panels_in(*range);
      is_shared(range->begin) ? step_up_together(panels[0]) : kernels::sweep_up(sweep(0), panels);
    }
    in_parallel(schedule_.threads(), [&](int thread) {
      const auto& ranges = schedule_.subtrees[thread];
      for (auto range = ranges.rbegin(); range != ranges.rend(); ++range) {
        kernels::sweep_up(sweep(thread), panels_in(*range));
      }
    });
  }

  void step_up_together(const Panel& panel) {
    const auto block = panel.block(values_);
    const auto rows = panels_.rows_of(panel).subspan(panel.width);
    const auto height = static_cast<Index>(rows.size());
    double* own = &x_[panel.first];
    in_shares(schedule_.threads(), 0, panel.width, [&](Index begin, Index end, int thread) {
      double* packed = workspaces_[thread].packed.data();
      for (Index i = 0; i < height; ++i) packed[i] = x_[rows[i]];
      kernels::subtract_transposed(block.part(panel.width, begin, height, end - begin), packed,
                                   own + begin);
    });
    kernels::backward(block.row_range(0, panel.width), own);
    sweep(0).store(panel, panel.width, own);
  }

  /// Each thread takes some right sides, stored as the rows of a block, in the factor's precision.
  void run_blocked(std::span<double> vectors, Index count, bool down, bool up) {
    const BlasThreads serial_blas(1);
    const int threads = std::min(schedule_.threads(), count / min_blocked);
    const std::size_t columns = size_ + panels_.max_height;
    std::vector<T> passing;
    std::vector<T>& storage = count <= max_kept_block ? block_ : passing;
    block_.reserve(columns * max_kept_block);
    storage.resize(std::max(storage.size(), columns * count));
    // In the vectors' own order, each jump is to one short column, and not to a line of each.
    if (places_.empty()) {
      places_.resize(size_);
      for (std::size_t i = 0; i < size_; ++i) places_[panels_.order[i]] = static_cast<Index>(i);
    }
    in_shares(threads, 0, count, [&](Index begin, Index end, int) {
      [[maybe_unused]] const FlushDenormals flush;
      const Index share = end - begin;
      const blas::Block<T> x{&storage[columns * begin], share, static_cast<Index>(size_), share};
      T* scratch = x.column(x.columns);
      double* mine = &vectors[begin * size_];
      for (Index i = 0; i < x.columns; ++i) {
        T* const to = x.column(down ? places_[i] : i);
        for (Index k = 0; k < share; ++k) to[k] = static_cast<T>(mine[k * size_ + i]);
      }
      if (down) blocked_down(x, scratch);
      if (up) blocked_up(x, scratch);
      for (Index i = 0; i < x.columns; ++i) {
        const T* const from = x.column(up ? places_[i] : i);
        for (Index k = 0; k < share; ++k) mine[k * size_ + i] = from[k];
      }
    });
  }

  void blocked_down(blas::Block<T> x, T* scratch) const {
    for (const Panel& panel : panels_.list) {
      const auto own = x.part(0, panel.first, x.rows, panel.width);
      // Sparse right sides reach few panels outside the top of the tree.
      if (std::all_of(own.data, own.column(panel.width), [](T v) { return v == 0; })) continue;
      const auto block = panel.block(values_);
      const auto rows = panels_.rows_of(panel).subspan(panel.width);
      const blas::Block<T> below{scratch, x.rows, panel.height - panel.width, x.rows};
      rotate(panel, own, false);
      blas::divide_right(own, block, blas::transposed);
      blas::multiply(1, own, blas::plain, block.row_range(panel.width, panel.height),
                     blas::transposed, 0, below);
      for (Index i = 0; i < below.columns; ++i) {
        for (Index k = 0; k < x.rows; ++k) x(k, rows[i]) -= below(k, i);
      }
      for (Index j = 0; j < panel.width && !signs_.empty(); ++j) {
        if (signs_[panel.first + j] > 0) continue;
        for (Index k = 0; k < x.rows; ++k) own(k, j) = -own(k, j);
      }
    }
  }

  void blocked_up(blas::Block<T> x, T* scratch) const {
    for (auto panel = panels_.list.rbegin(); panel != panels_.list.rend(); ++panel) {
      const auto own = x.part(0, panel->first, x.rows, panel->width);
      const auto block = panel->block(values_);
      const auto rows = panels_.rows_of(*panel).subspan(panel->width);
      const blas::Block<T> below{scratch, x.rows, panel->height - panel->width, x.rows};
      for (Index i = 0; i < below.columns; ++i) {
        std::copy_n(x.column(rows[i]), x.rows, below.column(i));
      }
      blas::multiply(-1, below, blas::plain, block.row_range(panel->width, panel->height),
                     blas::plain, 1, own);
      blas::divide_right(own, block, blas::plain);
      rotate(*panel, own, true);
    }
  }

  /// Into the coordinates of the panel's 2 × 2 pivots, or back.
  void rotate(const Panel& panel, blas::Block<T> own, bool back) const {
    for (Index j = 0; j + 1 < panel.width && !rotations_.empty(); ++j) {
      const Rotation& given = rotations_[panel.first + j];
      const Rotation rotation = back ? given.inverse() : given;
      for (Index k = 0; k < own.rows && rotation.leads; ++k)
        rotation.apply(own(k, j), own(k, j + 1));
    }
  }

  const Panels& panels_;
  const T* values_;
  std::span<const signed char> signs_;
  std::span<const Rotation> rotations_;
  std::size_t size_;
  Schedule schedule_;
  /// Of neighbouring panels above the subtrees. One that the threads share is a run of its own.
  std::vector<Schedule::Range> top_runs_;
  /// The vector being solved for.
  double* v_ = nullptr;
  std::vector<double> x_;
  std::vector<Workspace> workspaces_;
  std::vector<T> block_;
  /// The inverse of the order, once there has been a block.
  std::vector<Index> places_;
};

}  // namespace

template <class T>
std::unique_ptr<TriangularSolver> make_panel_solver(const Panels& panels, const T* values,
                                                    std::span<const signed char> signs, int threads,
                                                    std::span<const Rotation> rotations) {
  return std::make_unique<PanelSolver<T>>(panels, values, signs, threads, rotations);
}

template std::unique_ptr<TriangularSolver> make_panel_solver(const Panels&, const float*,
                                                             std::span<const signed char>, int,
                                                             std::span<const Rotation>);
template std::unique_ptr<TriangularSolver> make_panel_solver(const Panels&, const double*,
                                                             std::span<const signed char>, int,
                                                             std::span<const Rotation>);

}  // namespace reschur
