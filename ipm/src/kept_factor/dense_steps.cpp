#include "kept_factor/dense_steps.hpp"

#include <algorithm>

#include "reschur/core/dense_symmetric.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/parallel.hpp"
#include "reschur/core/sparse_operand.hpp"

namespace reschur {
namespace {

/// A dense factor may cost this many products with a dense Q, since any other strategy takes more
/// for one solve. Against a sparse factor that is kept, it may cost as many as a few solves have.
constexpr double dense_products = 60;
constexpr double sparse_products = 8;
/// Up to this many unknowns it takes less than a sparse one's bookkeeping.
constexpr Index always_dense = 48;

/// Of one with Q and one with A.
double product_work(const Model& model, int threads) {
  const double hessian = model.q.global_entries() / (model.q.dense() != nullptr ? 3 : 1);
  return work::sparse_entry * (model.a.global_entries() + hessian) / work::memory_speedup(threads);
}

}  // namespace

double DenseSteps::solve_share(int threads) const {
  const double size = std::max(1, cholesky_.size());
  // Where a bound is active, a product with Q comes with it.
  return 2 * DenseCholesky::solve_work(size, threads) / DenseCholesky::factor_work(size, threads);
}

bool DenseSteps::is_dear(int threads) const {
  // A tableau takes two more steps to reach rounding level.
  constexpr double products = 0.5;
  return model_->q.dense() != nullptr && DenseCholesky::factor_work(cholesky_.size(), threads) >
                                             products * product_work(*model_, threads);
}

bool DenseSteps::prepare(const Model& model, const KktVector& theta, WeightLimits held,
                         const Resources& resources, KktReport& report) {
  model_ = &model;
  const auto count_below = [](const Vector& v, double limit) {
    return sum_over(v.size(), [v = v.local(), limit](Index k) { return v[k] < limit ? 1.0 : 0.0; });
  };
  const double size = count_below(theta.x, held.variable) + count_below(theta.y, held.row);
  const int threads = resources.threads;
  const auto* const dense = model.q.dense();
  const double affordable =
      sparse_products * product_work(model, threads) +
      (dense != nullptr ? dense_products * DenseCholesky::solve_work(dense->order(), threads) : 0);
  if (DenseCholesky::bytes(size) > resources.memory ||
      (size > always_dense && DenseCholesky::factor_work(size, threads) > affordable)) {
    return false;
  }
  report.strategy = "dense";
  report.rank = 0;
  report.factor_bytes = DenseCholesky::bytes(size);
  if (is_factored_ && std::ranges::equal(theta.x.local(), theta_.x.local()) &&
      std::ranges::equal(theta.y.local(), theta_.y.local())) {
    return true;
  }
  const Stopwatch stopwatch;
  is_factored_ = false;
  theta_ = theta;
  unknowns_.clear();
  places_.assign(theta.x.size() + theta.y.size(), -1);
  for (Index index = 0; const auto block : both_blocks) {
    for (Index k = 0; k < (theta.*block).size(); ++k, ++index) {
      if ((theta.*block)[k] >= held.of(block)) continue;
      places_[index] = static_cast<Index>(unknowns_.size());
      unknowns_.push_back(k);
    }
    if (block == &KktVector::x) free_ = static_cast<Index>(unknowns_.size());
  }
  stacked_.resize(unknowns_.size());
  cholesky_.resize(static_cast<Index>(size), free_);
  cholesky_.load([this](Index k, std::span<double> column) { load_column(k, column); },
                 resources.should_stop);
  cholesky_.factor(resources.should_stop);
  is_factored_ = true;
  report.action = Action::factor;
  ++report.factorizations;
  report.setup_seconds += stopwatch.seconds();
  return true;
}

void DenseSteps::load_column(Index k, std::span<double> column) const {
  const Index j = unknowns_[k];
  if (k >= free_) return void(column[0] = -theta_.y[j]);
  const auto copy = [&](const SparseMatrix& matrix, Index first) {
    const CompressedMatrix& lines = matrix.local_rows();
    for (Index p = lines.starts[j]; p < lines.starts[j + 1]; ++p) {
      if (const Index place = places_[first + lines.indices[p]]; place >= k)
        column[place - k] = lines.values[p];
    }
  };
  if (const auto* const dense = model_->q.dense()) {
    dense->gather_row(j, std::span(unknowns_).subspan(k, free_ - k), column.data());
  } else {
    copy(model_->q, 0);
  }
  if (cholesky_.size() > free_) copy(model_->a_transposed, theta_.x.size());
  column[0] += theta_.x[j];
}

/// The held unknowns go where their own equations put them, and the others follow.
void DenseSteps::solve(const KktVector& rhs, KktVector& step, KktReport& report) {
  const Stopwatch stopwatch;
  const auto unknown = [&](auto& v, Index k) -> auto& {
    return (k < free_ ? v.x : v.y).local()[unknowns_[k]];
  };
  for_indices(step.x.size(), [to = step.x.local(), r = rhs.x.local(),
                              w = theta_.x.local()](Index j) { to[j] = r[j] / w[j]; });
  for_indices(step.y.size(), [to = step.y.local(), r = rhs.y.local(),
                              w = theta_.y.local()](Index i) { to[i] = -r[i] / w[i]; });
  for (Index k = 0; k < cholesky_.size(); ++k) {
    unknown(step, k) = 0;
    stacked_[k] = unknown(rhs, k);
  }
  const auto subtract = [&](const SparseMatrix& matrix, const SparseMatrix& transposed,
                            const Vector& v, Index begin, Index end) {
    if (begin == end) return;
    Vector product(matrix.rows());
    multiply(matrix, transposed, v, product);
    for (Index k = begin; k < end; ++k) stacked_[k] -= product[unknowns_[k]];
  };
  if (step.x.max_norm() > 0) {
    subtract(model_->q, model_->q, step.x, 0, free_);
    subtract(model_->a, model_->a_transposed, step.x, free_, cholesky_.size());
  }
  if (step.y.max_norm() > 0) subtract(model_->a_transposed, model_->a, step.y, 0, free_);
  cholesky_.solve(stacked_);
  for (Index k = 0; k < cholesky_.size(); ++k) unknown(step, k) = stacked_[k];
  ++report.krylov_iterations;
  report.krylov_seconds += stopwatch.seconds();
}

}  // namespace reschur
