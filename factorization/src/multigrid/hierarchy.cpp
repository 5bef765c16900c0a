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
using Node = Eigen::Matrix<double, B, 1, Eigen::DontAlign>;

template <int B>
Node<B> product(std::span<const typename BlockRows<B>::Entry> row, const std::vector<Node<B>>& x) {
  Node<B> sum = Node<B>::Zero();
  for (const auto& entry : row) sum += entry.block() * x[entry.index];
  return sum;
}

template <int B, class Visit>
void for_rows(const BlockRows<B>& matrix, Visit visit) {
  in_shares(matrix.threads(), 0, matrix.size(), [&](Index begin, Index end, int) {
    for (Index i = begin; i < end; ++i) visit(i);
  });
}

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

  /// Leaves the residual too, which is due to the changes after each row alone.
  void sweep_forwards(bool is_from_zero) {
    const auto sweep = [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) {
        const auto row = is_from_zero ? matrix.others.left(i) : matrix.others[i];
        const Node<B> next = matrix.inverses[i] * (b[i] - product<B>(row, x));
        if (!is_from_zero) change[i] = next - x[i];
        x[i] = next;
      }
    };
    in_parallel(parts(), [&](int k) { sweep(cuts[k], cuts[k + 1]); });
    sweep(cuts.back(), matrix.size());
    for_rows(matrix.others, [&, &changes = is_from_zero ? x : change](Index i) {
      residual[i] = -product<B>(matrix.others.right(i), changes);
    });
  }

  void sweep_backwards() {
    const auto sweep = [&](Index begin, Index end) {
      for (Index i = end - 1; i >= begin; --i)
        x[i] = matrix.inverses[i] * (b[i] - product<B>(matrix.others[i], x));
    };
    sweep(cuts.back(), matrix.size());
    in_parallel(parts(), [&](int k) { sweep(cuts[k], cuts[k + 1]); });
  }

  int parts() const { return static_cast<int>(cuts.size()) - 1; }

  NodeMatrix<B> matrix;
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
  explicit Levels(Nodes nodes) : nodes_(std::move(nodes)), levels_(1) {
    levels_[0].cuts = nodes_.cuts;
  }

  bool build(const SumRows& rows, const Vector& smooth, const Resources& resources) override {
    load(rows, smooth);
    for (last_ = 0;; ++last_) {
      if (resources.should_stop()) throw Stopped();
      if (levels_.size() == last_ + 1) levels_.emplace_back();
      Level<B>& level = levels_[last_];
      if (!level.invert_diagonal()) return false;
      is_factored_ = B * level.matrix.size() <= DenseCholesky::small_size;
      if (is_factored_) factor(level.matrix);
      if (is_factored_ || !level.coarsening.build(level.matrix, levels_[last_ + 1].matrix))
        return true;
    }
  }

  void invert(Vector& v, int cycles) override {
    Level<B>& finest = levels_[0];
    const auto own = [&](Index k) { return Eigen::Map<Node<B>>(&v[B * nodes_.order[k]]); };
    for_rows(finest.matrix.others, [&](Index k) { finest.b[k] = own(k).cwiseProduct(scales_[k]); });
    for (int done = 0; done < cycles; ++done) cycle(0, done == 0);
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

  void cycle(std::size_t depth, bool is_from_zero) {
    Level<B>& level = levels_[depth];
    if (depth == last_ && is_factored_) {
      level.x = level.b;
      if (!level.x.empty()) coarsest_.solve({level.x[0].data(), B * level.x.size()});
      return;
    }
    level.sweep_forwards(is_from_zero);
    if (depth < last_) {
      Level<B>& coarse = levels_[depth + 1];
      const BlockRows<B>& down = level.coarsening.restriction;
      const BlockRows<B>& up = level.coarsening.prolongation;
      for_rows(down, [&](Index k) { coarse.b[k] = product<B>(down[k], level.residual); });
      cycle(depth + 1, true);
      for_rows(up, [&](Index i) { level.x[i] += product<B>(up[i], coarse.x); });
    }
    level.sweep_backwards();
  }

  Nodes nodes_;
  std::vector<Node<B>> scales_;
  /// Those after the last only keep their memory.
  std::deque<Level<B>> levels_;
  std::size_t last_ = 0;
  /// If not, the last is only relaxed.
  bool is_factored_ = false;
  DenseCholesky coarsest_;
};

}  // namespace

std::unique_ptr<Hierarchy> Hierarchy::make(Nodes nodes) {
  if (nodes.width == 3) return std::make_unique<Levels<3>>(std::move(nodes));
  if (nodes.width == 2) return std::make_unique<Levels<2>>(std::move(nodes));
  return std::make_unique<Levels<1>>(std::move(nodes));
}

}  // namespace reschur::multigrid
