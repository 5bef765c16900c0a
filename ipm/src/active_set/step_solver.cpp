#include "active_set/step_solver.hpp"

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
/// A factor counts as this many solves, and a solve without its product as this share of one.
constexpr double factor_solves = 4;
constexpr double unchecked_share = 0.7;

/// Of one with Q and one with A.
double product_work(const Model& model, int threads) {
  const double hessian = model.q.global_entries() / (model.q.dense() != nullptr ? 3 : 1);
  return work::sparse_entry * (model.a.global_entries() + hessian) / work::memory_speedup(threads);
}

}  // namespace

void StepSolver::begin(const Model& model, Means means) {
  model_ = &model;
  means_ = std::move(means);
  is_prepared_here_ = false;
  report_ = {.strategy = std::move(report_.strategy),
             .action = Action::reuse,
             .factor_bytes = report_.factor_bytes};
}

double StepSolver::work() const {
  return report_.krylov_iterations * (is_rough() ? 1 : column_work()) +
         factor_solves * report_.factorizations;
}

double StepSolver::column_work() const {
  if (!is_dense_) return unchecked_share;
  const int threads = means_.resources->threads;
  const double size = std::max(1, cholesky_.size());
  // Where a bound is active, a product with Q comes with it.
  return std::min(unchecked_share, 2 * factor_solves * DenseCholesky::solve_work(size, threads) /
                                       DenseCholesky::factor_work(size, threads));
}

bool StepSolver::prefers_columns() const {
  // A tableau takes two more steps to reach rounding level.
  constexpr double products = 0.5;
  return is_dense_ && model_->q.dense() != nullptr &&
         DenseCholesky::factor_work(cholesky_.size(), means_.resources->threads) >
             products * product_work(*model_, means_.resources->threads);
}

bool StepSolver::prepare(const KktVector& theta, Limits held, Limits regularization) {
  is_dense_ = means_.may_be_dense && prepare_dense(theta, held);
  if (is_dense_) return true;
  kkt_ = &means_.kkt();
  if (!is_attached_) {
    trusts_factor_ = false;
    kkt_->attach({model_->q, model_->a, model_->a_transposed});
    is_attached_ = true;
  }
  KktSystem& system = kkt_->system();
  system.theta1 = theta.x;
  system.theta2 = theta.y;
  system.primal_regularization = regularization.variable;
  system.dual_regularization = regularization.row;
  counted_ = {};
  is_prepared_here_ = true;
  const bool is_ready = kkt_->prepare();
  count_work();
  return is_ready;
}

bool StepSolver::solve(std::span<const KktVector> right_sides,
                       const std::function<const KktVector&()>& set_tolerances,
                       std::span<KktVector> steps) {
  if (is_dense_) {
    for (std::size_t k = 0; k < steps.size(); ++k) solve_dense(right_sides[k], steps[k]);
    return true;
  }
  for (std::size_t k = 0; k < steps.size() && kkt_->is_prepared(); ++k) {
    if (trusts_factor_ && kkt_->solve_by_factor(right_sides.subspan(k), steps.subspan(k))) break;
    steps[k].fill(0);
    trusts_factor_ = kkt_->solve(right_sides[k], set_tolerances(), steps[k]).iterations <= 1;
  }
  count_work();
  return kkt_->is_prepared();
}

void StepSolver::count_work() {
  const KktReport& latest = kkt_->report();
  report_.strategy = latest.strategy;
  // One that was prepared in an earlier solve is old by now.
  if (is_prepared_here_ || latest.factorizations > counted_.factorizations)
    report_.action = latest.action;
  report_.rank = latest.rank;
  report_.factor_bytes = latest.factor_bytes;
  if (latest.action == Action::factor || latest.action == Action::incomplete)
    is_rough_ = latest.action == Action::incomplete;
  report_.factorizations += latest.factorizations - counted_.factorizations;
  report_.krylov_iterations += latest.krylov_iterations - counted_.krylov_iterations;
  report_.setup_seconds += latest.setup_seconds - counted_.setup_seconds;
  report_.krylov_seconds += latest.krylov_seconds - counted_.krylov_seconds;
  report_.notes.insert(report_.notes.end(), latest.notes.begin() + std::ssize(counted_.notes),
                       latest.notes.end());
  counted_ = latest;
}

bool StepSolver::prepare_dense(const KktVector& theta, Limits held) {
  const Model& model = *model_;
  if (model.communicator().is_distributed()) return false;
  const auto count_below = [](const Vector& v, double limit) {
    return sum_over(v.size(), [v = v.local(), limit](Index k) { return v[k] < limit ? 1.0 : 0.0; });
  };
  const double size = count_below(theta.x, held.variable) + count_below(theta.y, held.row);
  const int threads = means_.resources->threads;
  const auto* const dense = model.q.dense();
  const double affordable =
      sparse_products * product_work(model, threads) +
      (dense != nullptr ? dense_products * DenseCholesky::solve_work(dense->order(), threads) : 0);
  if (DenseCholesky::bytes(size) > means_.resources->memory ||
      (size > always_dense && DenseCholesky::factor_work(size, threads) > affordable)) {
    return false;
  }
  report_.strategy = "dense";
  report_.rank = 0;
  report_.factor_bytes = DenseCholesky::bytes(size);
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
    const double limit = block == &KktVector::x ? held.variable : held.row;
    for (Index k = 0; k < (theta.*block).size(); ++k, ++index) {
      if ((theta.*block)[k] >= limit) continue;
      places_[index] = static_cast<Index>(unknowns_.size());
      unknowns_.push_back(k);
    }
    if (block == &KktVector::x) free_ = static_cast<Index>(unknowns_.size());
  }
  stacked_.resize(unknowns_.size());
  cholesky_.resize(static_cast<Index>(size), free_);
  cholesky_.load([this](Index k, std::span<double> column) { load_column(k, column); },
                 means_.resources->should_stop);
  cholesky_.factor(means_.resources->should_stop);
  is_factored_ = true;
  report_.action = Action::factor;
  ++report_.factorizations;
  report_.setup_seconds += stopwatch.seconds();
  return true;
}

void StepSolver::load_column(Index k, std::span<double> column) const {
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
void StepSolver::solve_dense(const KktVector& rhs, KktVector& step) {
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
  ++report_.krylov_iterations;
  report_.krylov_seconds += stopwatch.seconds();
}

}  // namespace reschur
