// K as one dense matrix, factored with the variables first.

#include <algorithm>
#include <utility>

#include "parts.hpp"
#include "reschur/core/builtins.hpp"
#include "reschur/core/dense_symmetric.hpp"
#include "reschur/factorization/dense_cholesky.hpp"
#include "reschur/preconditioners/strategy.hpp"
#include "selection/structure.hpp"

namespace reschur {
namespace {

class DenseStrategy : public Strategy {
 public:
  explicit DenseStrategy(const Options& options) : options_(options) {}

  void attach(const KktSystem& system, Change change) override {
    system_ = &system;
    if (change == Change::pattern) release();
  }
  void release() override { cholesky_.reset(); }

  Estimate estimate() override {
    if (system_->q.dense() == nullptr) return {.applies = false};
    const int threads = options_.resources().threads;
    return {.setup_work = DenseCholesky::factor_work(size(), threads),
            .iteration_work =
                DenseCholesky::solve_work(size(), threads) + krylov_iteration_work(*system_),
            .iterations = direct_iterations,
            .bytes = DenseCholesky::bytes(size()),
            .strength = Estimate::Strength::exact};
  }

  Preparation prepare() override {
    if (system_->communicator().is_distributed())
      options_.reject("type", "the dense preconditioner works on one rank only");
    const double bytes = DenseCholesky::bytes(size());
    if (bytes > options_.resources().memory) throw std::bad_alloc();
    if (!cholesky_) cholesky_.emplace(size(), variables());
    stacked_.resize(size());
    cholesky_->load([&](Index j, std::span<double> column) { load_column(j, column); });
    cholesky_->factor(options_.resources().should_stop);
    const Estimate own = estimate();
    return {.factorizations = 1,
            .setup_share = own.applies ? own.setup_work / own.work() : 0,
            .factor_bytes = bytes};
  }

  void apply(const KktVector& residual, KktVector& result) override {
    const auto middle = std::ranges::copy(residual.x.local(), stacked_.begin()).out;
    std::ranges::copy(residual.y.local(), middle);
    cholesky_->solve(stacked_);
    std::copy(stacked_.begin(), middle, result.x.local().begin());
    std::copy(middle, stacked_.end(), result.y.local().begin());
  }

  int patience() const override { return refinement_patience; }

 private:
  Index variables() const { return system_->theta1.size(); }
  Index size() const { return variables() + system_->theta2.size(); }

  void load_column(Index j, std::span<double> column) const {
    std::ranges::fill(column, 0);
    if (j >= variables()) {
      column[0] = -positive(system_->theta2[j - variables()]);
      return;
    }
    const auto scatter = [&](const CompressedMatrix& lines, Index offset) {
      for (Index p = lines.starts[j]; p < lines.starts[j + 1]; ++p) {
        if (offset + lines.indices[p] > j) column[offset + lines.indices[p] - j] = lines.values[p];
      }
    };
    if (const auto* dense = system_->q.dense()) {
      const auto& members = dense->members();
      const auto k = static_cast<Index>(std::ranges::lower_bound(members, j) - members.begin());
      if (k < dense->order() && members[k] == j) {
        dense->copy_column(k, k, column.data());
        for (Index l = dense->order() - 1; l > k && members[l] - j > l - k; --l) {
          column[members[l] - j] = std::exchange(column[l - k], 0);
        }
      }
    } else {
      scatter(system_->q.local_rows(), 0);
    }
    scatter(system_->a_transposed.local_rows(), variables());
    column[0] = positive(system_->q_diagonal[j] + system_->theta1[j]);
  }

  Options options_;
  const KktSystem* system_ = nullptr;
  std::optional<DenseCholesky> cholesky_;
  std::vector<double> stacked_;
};

}  // namespace

void register_dense(Registry& registry) {
  Registry own;
  add_strategy<DenseStrategy>(own, "dense", "A dense factor of the whole KKT matrix, on one rank");
  for (const Registry::Entry& entry : own.entries()) add_yielding(registry, entry);
}

}  // namespace reschur
