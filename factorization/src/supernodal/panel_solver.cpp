#include "supernodal/panel_solver.hpp"

#include <algorithm>
#include <utility>

#include "reschur/core/machine.hpp"
#include "supernodal/flush_denormals.hpp"
#include "supernodal/panel_kernels.hpp"

namespace reschur {
namespace {

/// Fewer entries than these do not repay starting threads, for a whole factor and for one panel.
constexpr std::size_t min_parallel_factor = 200000;
constexpr long long min_parallel_panel = 20000;

/// From this many right sides on, BLAS-3 beats one solve after another.
constexpr Index min_blocked = 4;

/// A solve's work on a panel, in entries read: its own, with allowances for gathering each row and
/// for the calls. They are empirical, and only balance the threads.
double panel_solve_work(const Panel& panel) {
  constexpr double row_overhead = 4;
  constexpr double panel_overhead = 100;
  return (panel.width + row_overhead) * panel.height + panel_overhead;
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
        schedule_(panels, panels.value_count < min_parallel_factor ? 1 : threads, panel_solve_work),
        x_(size_),
        workspaces_(schedule_.threads(),
                    {std::vector<double>(panels.max_height), std::vector<double>(size_)}) {}

  void solve(std::span<double> vectors, Index count) override { run(vectors, count, true, true); }
  void forward(std::span<double> vectors, Index count) override {
    run(vectors, count, true, false);
  }
  void backward(std::span<double> vectors, Index count) override {
    run(vectors, count, false, true);
  }

 private:
  struct Workspace {
    /// The entries of the vector in one panel's rows.
    std::vector<double> packed;
    /// A thread's contributions to the rows above its subtrees. Zero between solves.
    std::vector<double> spill;
  };

  void run(std::span<double> vectors, Index count, bool down, bool up) {
    if (count >= min_blocked && signs_.empty()) return run_blocked(vectors, count, down, up);
    const std::vector<Index>& order = panels_.order;
    for (Index k = 0; k < count; ++k) {
      double* v = &vectors[k * size_];
      for (std::size_t i = 0; i < size_; ++i) x_[i] = v[down ? order[i] : i];
      if (down) sweep_down();
      for (std::size_t i = 0; i < signs_.size(); ++i) x_[i] *= signs_[i];
      if (up) sweep_up();
      for (std::size_t i = 0; i < size_; ++i) v[up ? order[i] : i] = x_[i];
    }
  }

  int threads_for(const Panel& panel) const {
    const long long entries = static_cast<long long>(panel.width) * (panel.height - panel.width);
    return entries < min_parallel_panel ? 1 : schedule_.threads();
  }

  /// Turns the panel's own entries to the coordinates of its 2 × 2 pivots, or back.
  void rotate(const Panel& panel, bool back) {
    for (Index j = panel.first; j < panel.first + panel.width && !rotations_.empty(); ++j) {
      if (rotations_[j].leads)
        (back ? rotations_[j].inverse() : rotations_[j]).apply(x_[j], x_[j + 1]);
    }
  }

  void sweep_down() {
    in_parallel(schedule_.threads(), [&](int thread) {
      for (const auto [begin, end] : schedule_.subtrees[thread]) {
        const Index limit = panels_.list[end - 1].first + panels_.list[end - 1].width;
        for (Index k = begin; k < end; ++k) step_down(panels_.list[k], workspaces_[thread], limit);
      }
    });
    for (const Index k : schedule_.top) {
      const Panel& panel = panels_.list[k];
      for (Workspace& workspace : workspaces_) {
        for (Index j = panel.first; j < panel.first + panel.width; ++j) {
          x_[j] += std::exchange(workspace.spill[j], 0);
        }
      }
      if (threads_for(panel) == 1) {
        step_down(panel, workspaces_[0], static_cast<Index>(size_));
      } else {
        step_down_together(panel);
      }
    }
  }

  /// Rows from `limit` on belong to other threads too.
  void step_down(const Panel& panel, Workspace& workspace, Index limit) {
    double* packed = workspace.packed.data();
    rotate(panel, false);
    std::copy_n(&x_[panel.first], panel.width, packed);
    std::fill(packed + panel.width, packed + panel.height, 0);
    kernels::forward(panel.block(values_), packed);
    std::copy_n(packed, panel.width, &x_[panel.first]);
    const auto rows = panels_.rows_of(panel);
    Index i = panel.width;
    for (; i < panel.height && rows[i] < limit; ++i) x_[rows[i]] += packed[i];
    for (; i < panel.height; ++i) workspace.spill[rows[i]] += packed[i];
  }

  void step_down_together(const Panel& panel) {
    const auto block = panel.block(values_);
    const auto rows = panels_.rows_of(panel);
    rotate(panel, false);
    kernels::forward(block.row_range(0, panel.width), &x_[panel.first]);
    const int threads = schedule_.threads();
    in_parallel(threads, [&](int thread) {
      const Index begin = split_point(panel.width, panel.height, thread, threads);
      const Index end = split_point(panel.width, panel.height, thread + 1, threads);
      double* packed = workspaces_[thread].packed.data();
      std::fill_n(packed, end - begin, 0);
      kernels::subtract_product(block.row_range(begin, end), &x_[panel.first], packed);
      for (Index i = begin; i < end; ++i) x_[rows[i]] += packed[i - begin];
    });
  }

  void sweep_up() {
    for (auto k = schedule_.top.rbegin(); k != schedule_.top.rend(); ++k) {
      const Panel& panel = panels_.list[*k];
      if (threads_for(panel) == 1) {
        step_up(panel, workspaces_[0]);
      } else {
        step_up_together(panel);
      }
    }
    in_parallel(schedule_.threads(), [&](int thread) {
      const auto& subtrees = schedule_.subtrees[thread];
      for (auto subtree = subtrees.rbegin(); subtree != subtrees.rend(); ++subtree) {
        for (Index k = subtree->end - 1; k >= subtree->begin; --k) {
          step_up(panels_.list[k], workspaces_[thread]);
        }
      }
    });
  }

  void step_up(const Panel& panel, Workspace& workspace) {
    double* packed = workspace.packed.data();
    const auto rows = panels_.rows_of(panel);
    for (Index i = 0; i < panel.height; ++i) packed[i] = x_[rows[i]];
    kernels::backward(panel.block(values_), packed);
    std::copy_n(packed, panel.width, &x_[panel.first]);
    rotate(panel, true);
  }

  void step_up_together(const Panel& panel) {
    const auto block = panel.block(values_);
    const auto rows = panels_.rows_of(panel).subspan(panel.width);
    const auto height = static_cast<Index>(rows.size());
    const int threads = schedule_.threads();
    in_parallel(threads, [&](int thread) {
      const Index begin = split_point(0, panel.width, thread, threads);
      const Index end = split_point(0, panel.width, thread + 1, threads);
      double* packed = workspaces_[thread].packed.data();
      for (Index i = 0; i < height; ++i) packed[i] = x_[rows[i]];
      kernels::subtract_transposed(block.part(panel.width, begin, height, end - begin), packed,
                                   &x_[panel.first + begin]);
    });
    kernels::backward(block.row_range(0, panel.width), &x_[panel.first]);
    rotate(panel, true);
  }

  /// Each thread takes some right sides, stored as the rows of a block, in the factor's precision.
  void run_blocked(std::span<double> vectors, Index count, bool down, bool up) const {
    const BlasThreads serial_blas(1);
    const int threads = std::min(schedule_.threads(), count / min_blocked);
    const std::size_t columns = size_ + panels_.max_height;
    std::vector<T> storage(columns * count);
    in_parallel(threads, [&](int thread) {
      [[maybe_unused]] const FlushDenormals flush;
      const Index begin = split_point(0, count, thread, threads);
      const Index share = split_point(0, count, thread + 1, threads) - begin;
      const blas::Block<T> x{&storage[columns * begin], share, static_cast<Index>(size_), share};
      T* scratch = x.column(x.columns);
      double* mine = &vectors[begin * size_];
      for (Index i = 0; i < x.columns; ++i) {
        const Index from = down ? panels_.order[i] : i;
        for (Index k = 0; k < share; ++k) x(k, i) = static_cast<T>(mine[k * size_ + from]);
      }
      if (down) blocked_down(x, scratch);
      if (up) blocked_up(x, scratch);
      for (Index i = 0; i < x.columns; ++i) {
        const Index to = up ? panels_.order[i] : i;
        for (Index k = 0; k < share; ++k) mine[k * size_ + to] = x(k, i);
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
      blas::divide_right(own, block, blas::transposed);
      blas::multiply(1, own, blas::plain, block.row_range(panel.width, panel.height),
                     blas::transposed, 0, below);
      for (Index i = 0; i < below.columns; ++i) {
        for (Index k = 0; k < x.rows; ++k) x(k, rows[i]) -= below(k, i);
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
    }
  }

  const Panels& panels_;
  const T* values_;
  std::span<const signed char> signs_;
  std::span<const Rotation> rotations_;
  std::size_t size_;
  Schedule schedule_;
  std::vector<double> x_;
  std::vector<Workspace> workspaces_;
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
