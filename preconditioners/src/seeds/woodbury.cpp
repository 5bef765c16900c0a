#include "seeds/woodbury.hpp"

#include <algorithm>

#include "reschur/core/compressed.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/parallel.hpp"
#include "reschur/factorization/signed_cholesky.hpp"

namespace reschur {
namespace {

/// signed_cholesky loses a pivot below two roundings of its magnitude. With this factor on that,
/// one with fewer than three correct digits counts as lost.
constexpr double pivot_margin = 500;
/// Below this many entries in W, waking a thread costs more than its share of the product.
constexpr std::size_t least_threaded_entries = 50000;
/// Solving for a block of terms is this much faster than for one at a time.
constexpr double block_solve_gain = 4;

}  // namespace

Woodbury::Woodbury(const WeightedSum& matrix, Factorization& seed, bool use_halves)
    : matrix_(matrix),
      seed_(seed),
      halves_(use_halves && seed.abilities().halves),
      rows_(matrix.layout().size()),
      column_bytes_(8.0 * matrix.layout().global_size() / matrix.layout().communicator().size()) {}

FactorCost Woodbury::expected_cost(double rank, const Layout& layout, double seed_solve_work) {
  const double rows = 1.0 * layout.global_size() / layout.communicator().size();
  // Each solve reads W twice.
  return {.factor_work = rank * seed_solve_work / block_solve_gain,
          .solve_work = 2 * sizeof(double) * rank * rows * work::byte};
}

FactorCost Woodbury::cost(double seed_solve_work) const {
  FactorCost cost = expected_cost(rank_, matrix_.layout(), seed_solve_work);
  cost.bytes = column_bytes_ * rank_;
  return cost;
}

bool Woodbury::correct(std::vector<WeightChange> changes, double memory) {
  rank_ = 0;
  const auto count = static_cast<Index>(changes.size());
  if (count == 0) return true;
  if (matrix_.layout().communicator().any(column_bytes_ * count > memory)) throw std::bad_alloc();
  local_columns_ = local_parts(matrix_, order_changes(changes));
  const std::size_t rows = rows_;
  w_.assign(rows * count, 0);
  for_each_entry(local_columns_,
                 [&](Index k, Index row, double value) { w_[k * rows + row] = value; });
  halves_ ? seed_.forward(w_, count) : seed_.solve(w_, count);
  rank_ = count;
  return factor_capacitance(changes);
}

bool Woodbury::factor_capacitance(const std::vector<WeightChange>& changes) {
  capacitance_.assign(static_cast<std::size_t>(rank_) * rank_, 0);
  const blas::Block<double> c{capacitance_.data(), rank_, rank_, rank_};
  const blas::Block<double> w{w_.data(), rows_, rank_, std::max(1, rows_)};
  if (halves_) {
    cblas_dsyrk(CblasColMajor, CblasLower, CblasTrans, rank_, rows_, 1, w.data, w.stride, 0, c.data,
                rank_);
  } else {
    for (Index k = 0; k < rank_ && rows_ > 0; ++k) sparse_products(w.column(k), c.column(k));
  }
  matrix_.layout().communicator().sum(capacitance_);
  signs_.resize(rank_);
  coefficients_.resize(rank_);
  std::vector<double> magnitudes(rank_);
  for (Index k = 0; k < rank_; ++k) {
    signs_[k] = changes[k].change > 0 ? 1 : -1;
    magnitudes[k] = pivot_margin * (std::abs(c(k, k)) + std::abs(1 / changes[k].change));
    c(k, k) += 1 / changes[k].change;
  }
  return !matrix_.layout().communicator().any(
      signed_cholesky(c, signs_.data(), magnitudes.data()) >= 0);
}

void Woodbury::sparse_products(const double* v, double* result) const {
  for (Index k = 0; k < rank_; ++k) result[k] = line_dot(local_columns_, k, v);
}

void Woodbury::solve(Vector& v) {
  if (rank_ == 0) return seed_.solve(v.local(), 1);
  double* entries = v.local().data();
  double* t = coefficients_.data();
  const Index stride = std::max(1, rows_);
  const int threads = w_.size() < least_threaded_entries ? 1 : LoopThreads::current();
  if (halves_) {
    seed_.forward(v.local(), 1);
    std::ranges::fill(coefficients_, 0);
    in_shares(threads, 0, rank_, [&](Index begin, Index end, int) {
      const double* columns = w_.data() + static_cast<std::size_t>(begin) * rows_;
      cblas_dgemv(CblasColMajor, CblasTrans, rows_, end - begin, 1, columns, stride, entries, 1, 1,
                  t + begin, 1);
    });
  } else {
    seed_.solve(v.local(), 1);
    sparse_products(entries, t);
  }
  matrix_.layout().communicator().sum(coefficients_);
  const auto divide = [&](CBLAS_TRANSPOSE op) {
    cblas_dtrsv(CblasColMajor, CblasLower, op, CblasNonUnit, rank_, capacitance_.data(), rank_, t,
                1);
  };
  divide(CblasNoTrans);
  for (Index k = 0; k < rank_; ++k) t[k] *= signs_[k];
  divide(CblasTrans);
  in_shares(threads, 0, rows_, [&](Index begin, Index end, int) {
    cblas_dgemv(CblasColMajor, CblasNoTrans, end - begin, rank_, -1, w_.data() + begin, stride, t,
                1, 1, entries + begin, 1);
  });
  if (halves_) seed_.backward(v.local(), 1);
}

}  // namespace reschur
