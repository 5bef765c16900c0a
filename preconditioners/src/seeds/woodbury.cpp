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
      may_use_halves_(use_halves),
      rows_(matrix.layout().size()),
      column_bytes_(8.0 * matrix.layout().global_size() / matrix.layout().communicator().size()) {}

void Woodbury::reserve() {
  constexpr std::size_t most_entries = 2'000'000;
  constexpr std::size_t entries_per_term = 16;
  constexpr std::size_t rank = usual_rank;
  w_.reserve(std::min(rank * rows_, most_entries));
  changes_.reserve(rank);
  signs_.reserve(rank);
  for (auto* v : {&terms_, &order_}) v->reserve(rank);
  for (auto* v : {&coefficients_, &ordered_}) v->reserve(rank);
  for (auto* v : {&capacitance_, &products_}) v->reserve(rank * rank);
  local_columns_ = reserve_matrix(rank * entries_per_term);
  local_columns_.starts.reserve(rank + 1);
}

void Woodbury::forget() {
  rank_ = 0;
  terms_.clear();
}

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

bool Woodbury::correct(const std::vector<WeightChange>& changes, double memory) {
  rank_ = 0;
  const auto count = static_cast<Index>(changes.size());
  if (count == 0) return true;
  if (matrix_.layout().communicator().any(column_bytes_ * count > memory)) throw std::bad_alloc();
  halves_ = may_use_halves_ && matrix_.signs.empty() && seed_.abilities().halves;
  changes_ = changes;
  std::ranges::sort(changes_, {}, &WeightChange::term);
  follow_terms();
  rank_ = count;
  return factor_capacitance();
}

const WeightChange* Woodbury::find_change(Index term) const {
  const auto found = std::ranges::lower_bound(changes_, term, {}, &WeightChange::term);
  return found != changes_.end() && found->term == term ? &*found : nullptr;
}

void Woodbury::follow_terms() {
  signs_.assign(changes_.size(), 0);
  Index kept = 0;
  while (kept < std::ssize(terms_)) {
    if (const WeightChange* change = find_change(terms_[kept])) {
      signs_[change - changes_.data()] = 1;
      ++kept;
      continue;
    }
    const auto last = static_cast<Index>(terms_.size() - 1);
    if (kept < last) std::copy_n(column(last), rows_, column(kept));
    terms_[kept] = terms_[last];
    terms_.pop_back();
  }
  // Until they are complete, the new columns must not pass for known ones.
  order_ = terms_;
  for (std::size_t k = 0; k < changes_.size(); ++k) {
    if (signs_[k] == 0) order_.push_back(changes_[k].term);
  }
  find_local_parts(matrix_, order_, local_columns_);
  const Index added = local_columns_.lines() - kept;
  w_.resize(changes_.size() * rows_);
  const std::span fresh(column(kept), static_cast<std::size_t>(added) * rows_);
  std::ranges::fill(fresh, 0);
  for (Index k = kept; k < local_columns_.lines(); ++k) {
    for (Index p = local_columns_.starts[k]; p < local_columns_.starts[k + 1]; ++p)
      column(k)[local_columns_.indices[p]] = local_columns_.values[p];
  }
  if (added > 0) halves_ ? seed_.forward(fresh, added) : seed_.solve(fresh, added);
  terms_ = order_;
}

bool Woodbury::factor_capacitance() {
  products_.assign(static_cast<std::size_t>(rank_) * rank_, 0);
  const blas::Block<double> products{products_.data(), rank_, rank_, rank_};
  if (halves_) {
    cblas_dsyrk(CblasColMajor, CblasLower, CblasTrans, rank_, rows_, 1, w_.data(),
                std::max(1, rows_), 0, products.data, rank_);
  } else {
    for (Index k = 0; k < rank_ && rows_ > 0; ++k) sparse_products(column(k), products.column(k));
  }
  matrix_.layout().communicator().sum(products_);

  // Each pivot has its change's sign exactly when the matrix keeps its inertia up to there. That is
  // safest with those first that move it away from being singular. The terms of a quasi-definite
  // matrix have negative weights.
  const auto weakens = [&](Index k) {
    const Index row = terms_[k] - matrix_.terms.rows().global_size();
    const int sign = matrix_.signs.empty() ? 1 : row < 0 ? -1 : matrix_.signs[row];
    return sign * find_change(terms_[k])->change < 0;
  };
  order_.clear();
  for (const bool is_late : {false, true}) {
    for (Index k = 0; k < rank_; ++k) {
      if (weakens(k) == is_late) order_.push_back(k);
    }
  }
  capacitance_.resize(products_.size());
  coefficients_.resize(rank_);
  ordered_.resize(rank_);
  const blas::Block<double> c{capacitance_.data(), rank_, rank_, rank_};
  std::vector<double>& magnitudes = ordered_;
  for (Index k = 0; k < rank_; ++k) {
    for (Index l = k; l < rank_; ++l)
      c(l, k) = products(std::max(order_[k], order_[l]), std::min(order_[k], order_[l]));
    const double change = find_change(terms_[order_[k]])->change;
    signs_[k] = change > 0 ? 1 : -1;
    magnitudes[k] = pivot_margin * (std::abs(c(k, k)) + std::abs(1 / change));
    c(k, k) += 1 / change;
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
    cblas_dtrsv(CblasColMajor, CblasLower, op, CblasNonUnit, rank_, capacitance_.data(), rank_,
                ordered_.data(), 1);
  };
  for (Index k = 0; k < rank_; ++k) ordered_[k] = t[order_[k]];
  divide(CblasNoTrans);
  for (Index k = 0; k < rank_; ++k) ordered_[k] *= signs_[k];
  divide(CblasTrans);
  for (Index k = 0; k < rank_; ++k) t[order_[k]] = ordered_[k];
  in_shares(threads, 0, rows_, [&](Index begin, Index end, int) {
    cblas_dgemv(CblasColMajor, CblasNoTrans, end - begin, rank_, -1, w_.data() + begin, stride, t,
                1, 1, entries + begin, 1);
  });
  if (halves_) seed_.backward(v.local(), 1);
}

}  // namespace reschur
