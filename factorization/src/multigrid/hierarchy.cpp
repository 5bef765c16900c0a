#include "multigrid/hierarchy.hpp"

#include <Eigen/LU>
#include <atomic>
#include <deque>

#include "multigrid/coarsening.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/factorization/builtin.hpp"
#include "reschur/factorization/dense_cholesky.hpp"

namespace reschur::multigrid {
namespace {

template <int B>
struct Level {
  /// False unless each block is definite.
  bool invert_diagonal() {
    for (auto* v : {&b, &x, &change, &residual}) v->resize(matrix.size());
    matrix.inverses.resize(matrix.size());
    std::atomic<bool> is_definite = true;
    for_rows(matrix.others, [&](Index i) {
      // A contact's weight may leave nothing else of its block.
      constexpr double rounding = 1e-12;
      Block<B>& block = matrix.diagonal[i];
      if constexpr (B > 1) block.diagonal() *= 1 + rounding;
      matrix.inverses[i] = block.inverse();
      if (!(matrix.inverses[i].diagonal().minCoeff() > 0) || !matrix.inverses[i].allFinite())
        is_definite = false;
    });
    return is_definite;
  }

  void sweep_forwards(const BlockRows<B>& links, bool is_from_zero) {
    const auto sweep = [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) {
        const auto row = is_from_zero ? links.left(i) : links[i];
        const Node<B> next = matrix.inverses[i] * (b[i] - product<B>(row, x));
        if (!is_from_zero) change[i] = next - x[i];
        x[i] = next;
      }
    };
    in_parallel(parts(), [&](int k) { sweep(cuts[k], cuts[k + 1]); });
    sweep(cuts.back(), matrix.size());
  }

  /// After that sweep, it is due to the changes after each row alone.
  void find_residual(const BlockRows<B>& links, bool is_from_zero) {
    for_rows(links, [&, &changes = is_from_zero ? x : change](Index i) {
      residual[i] = -product<B>(links.right(i), changes);
    });
  }

  /// Straight after a forward sweep from zero, x already has the left part of each row in it.
  void sweep_backwards(const BlockRows<B>& links, bool has_left) {
    const auto sweep = [&](Index begin, Index end) {
      for (Index i = end - 1; i >= begin && has_left; --i)
        x[i] -= matrix.inverses[i] * product<B, true>(links.right(i), x);
      for (Index i = end - 1; i >= begin && !has_left; --i)
        x[i] = matrix.inverses[i] * (b[i] - product<B, true>(links[i], x));
    };
    sweep(cuts.back(), matrix.size());
    in_parallel(parts(), [&](int k) { sweep(cuts[k], cuts[k + 1]); });
  }

  int parts() const { return static_cast<int>(cuts.size()) - 1; }

  NodeMatrix<B> matrix;
  /// That of `matrix.others`, unless they are symmetric.
  BlockRows<B> transposed;
  Coarsening<B> coarsening;
  /// As in Nodes.
  std::vector<Index> cuts{0, 0};
  std::vector<Node<B>> b;
  std::vector<Node<B>> x;
  std::vector<Node<B>> change;
  std::vector<Node<B>> residual;
};

template <int B>
class Levels : public Hierarchy {
 public:
  Levels(Nodes nodes, bool is_symmetric)
      : nodes_(std::move(nodes)), is_symmetric_(is_symmetric), levels_(1) {
    levels_[0].cuts = nodes_.cuts;
  }

  bool build(const SumRows& rows, const Vector& smooth, const Resources& resources) override {
    load(rows, smooth);
    for (last_ = 0;; ++last_) {
      if (resources.should_stop()) throw Stopped();
      if (levels_.size() == last_ + 1) levels_.emplace_back();
      Level<B>& level = levels_[last_];
      if (!level.invert_diagonal()) return false;
      if (!is_symmetric_) level.transposed.transpose(level.matrix.others, level.matrix.size());
      is_factored_ = B * level.matrix.size() <= DenseCholesky::small_size;
      if (is_factored_) is_symmetric_ ? factor(level.matrix) : factor_unsymmetric(level.matrix);
      if (is_factored_ || !level.coarsening.build(level.matrix, levels_[last_ + 1].matrix))
        return true;
    }
  }

  void invert(Vector& v, int cycles, bool is_transposed) override {
    Level<B>& finest = levels_[0];
    const auto own = [&](Index k) { return Eigen::Map<Node<B>>(&v[B * nodes_.order[k]]); };
    for_rows(finest.matrix.others, [&](Index k) { finest.b[k] = own(k).cwiseProduct(scales_[k]); });
    for (int done = 0; done < cycles; ++done) cycle(0, done == 0, is_transposed);
    for_rows(finest.matrix.others, [&](Index k) { own(k) = finest.x[k].cwiseProduct(scales_[k]); });
  }

  FactorCost cost() const override { return aggregation_cost(B * B * entries(), B); }

 private:
  double entries() const { return levels_[0].matrix.others.entries() + levels_[0].matrix.size(); }

  /// In units in which the smooth vector is constant.
  void load(const SumRows& rows, const Vector& smooth) {
    const auto count = static_cast<Index>(nodes_.order.size());
    NodeMatrix<B>& matrix = levels_[0].matrix;
    matrix.diagonal.resize(count);
    scales_.resize(count);
    matrix.others.build(count, count, levels_[0].parts(), [&](Index k, auto& row) {
      const Index node = nodes_.order[k];
      Block<B>& own = matrix.diagonal[k].setZero();
      for (int c = 0; c < B; ++c) {
        const Index i = B * node + c;
        const double scale = scales_[k][c] = smooth[i];
        own(c, c) = scale * rows.diagonal()[i] * scale;
        rows.for_own(i, [&](Index j, double value) {
          (j / B == node ? own : row[nodes_.places[j / B]])(c, j % B) += scale * value * smooth[j];
        });
      }
    });
  }

  void factor(const NodeMatrix<B>& matrix) {
    coarsest_.resize(B * matrix.size(), B * matrix.size());
    coarsest_.load([&](Index j, std::span<double> column) {
      const auto put = [&](Index node, const Block<B>& block) {
        for (Index i = std::max(j, B * node); i < B * (node + 1); ++i)
          column[i - j] = block(j % B, i % B);
      };
      put(j / B, matrix.diagonal[j / B]);
      for (const auto& link : matrix.others.right(j / B)) put(link.index, link.block());
      // Single precision could leave a matrix that is nearly singular indefinite.
      constexpr double rounding = 1e-6;
      column[0] *= 1 + rounding;
    });
    coarsest_.factor();
  }

  void factor_unsymmetric(const NodeMatrix<B>& matrix) {
    Eigen::MatrixXd dense = Eigen::MatrixXd::Zero(B * matrix.size(), B * matrix.size());
    for (Index i = 0; i < matrix.size(); ++i) {
      dense.block<B, B>(B * i, B * i) = matrix.diagonal[i];
      for (const auto& link : matrix.others[i])
        dense.block<B, B>(B * i, B * link.index) = link.block();
    }
    coarsest_lu_.compute(dense);
  }

  void solve_coarsest(std::span<double> x, bool is_transposed) {
    if (is_symmetric_) return coarsest_.solve(x);
    Eigen::Map<Eigen::VectorXd> v(x.data(), std::ssize(x));
    v = is_transposed ? coarsest_lu_.transpose().solve(v).eval() : coarsest_lu_.solve(v).eval();
  }

  /// The transpose of a cycle is the same cycle on the transposed matrices.
  void cycle(std::size_t depth, bool is_from_zero, bool is_transposed) {
    Level<B>& level = levels_[depth];
    const BlockRows<B>& links = is_transposed ? level.transposed : level.matrix.others;
    if (depth == last_ && is_factored_) {
      level.x = level.b;
      if (!level.x.empty()) solve_coarsest({level.x[0].data(), B * level.x.size()}, is_transposed);
      return;
    }
    level.sweep_forwards(links, is_from_zero);
    if (depth < last_) {
      level.find_residual(links, is_from_zero);
      Level<B>& coarse = levels_[depth + 1];
      const BlockRows<B>& down = level.coarsening.restriction;
      const BlockRows<B>& up = level.coarsening.prolongation;
      for_rows(down, [&](Index k) { coarse.b[k] = product<B>(down[k], level.residual); });
      cycle(depth + 1, true, is_transposed);
      for_rows(up, [&](Index i) { level.x[i] += product<B>(up[i], coarse.x); });
    }
    level.sweep_backwards(links, is_from_zero && depth == last_);
  }

  Nodes nodes_;
  bool is_symmetric_;
  std::vector<Node<B>> scales_;
  /// Those after the last only keep their memory.
  std::deque<Level<B>> levels_;
  std::size_t last_ = 0;
  /// If not, the last is only relaxed.
  bool is_factored_ = false;
  DenseCholesky coarsest_;
  Eigen::PartialPivLU<Eigen::MatrixXd> coarsest_lu_;
};

}  // namespace

std::unique_ptr<Hierarchy> Hierarchy::make(Nodes nodes, bool is_symmetric) {
  if (nodes.width == 3) return std::make_unique<Levels<3>>(std::move(nodes), is_symmetric);
  if (nodes.width == 2) return std::make_unique<Levels<2>>(std::move(nodes), is_symmetric);
  return std::make_unique<Levels<1>>(std::move(nodes), is_symmetric);
}

}  // namespace reschur::multigrid
