#include "seeds/sparse_woodbury.hpp"

#include <algorithm>
#include <array>

#include "reschur/core/compressed.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/products.hpp"
#include "seeds/term_blocks.hpp"

namespace reschur {

bool SparseWoodbury::correct(const std::vector<WeightChange>& given, double memory) {
  capacitance_.reset();
  cost_ = {};
  const auto rank = static_cast<Index>(given.size());
  if (rank == 0) return true;
  const Communicator& communicator = inverse_.communicator();
  if (communicator.any(DenseCholesky::bytes(rank) > memory)) throw std::bad_alloc();
  // With the updates first, the capacitance matrix has the changes' signs as its pivots' exactly
  // when the corrected matrix is definite.
  std::vector<WeightChange> changes = given;
  const auto is_update = [](const WeightChange& one) { return one.change > 0; };
  const auto positive = static_cast<Index>(
      std::stable_partition(changes.begin(), changes.end(), is_update) - changes.begin());
  std::vector<Index> terms(rank);
  std::ranges::transform(changes, terms.begin(), &WeightChange::term);
  find_local_parts(matrix_, terms, columns_);
  rows_ = transpose(columns_, inverse_.size());
  capacitance_.emplace().resize(rank, positive);
  coefficients_.resize(rank);
  load_capacitance();
  for (Index k = 0; k < rank; ++k) capacitance_->column(k)[0] += 1 / changes[k].change;

  std::array work{0.0, (2.0 * columns_.entries() + inverse_.size()) * work::sparse_entry};
  for (Index i = 0; i < rows_.lines(); ++i) work[0] += sparse_term_work(rows_.length(i));
  communicator.max(work);
  const int threads = LoopThreads::current();
  cost_ = {
      .bytes = DenseCholesky::bytes(rank),
      .factor_work = work[0] / work::speedup(threads) + DenseCholesky::factor_work(rank, threads),
      .solve_work =
          work[1] / work::memory_speedup(threads) + DenseCholesky::solve_work(rank, threads)};
  // A pivot is repaired upwards, so if all changes are positive the result is definite even then.
  return !communicator.any(capacitance_->factor() >= 0 && positive < rank);
}

void SparseWoodbury::load_capacitance() {
  capacitance_->load([&](Index k, std::span<double> column) {
    for (Index p = columns_.starts[k]; p < columns_.starts[k + 1]; ++p) {
      const Index i = columns_.indices[p];
      const double factor = columns_.values[p] * inverse_[i];
      // The row has an entry in column k, which ends the loop.
      for (Index r = rows_.starts[i + 1], other = -1; other != k;) {
        other = rows_.indices[--r];
        column[other - k] += factor * rows_.values[r];
      }
    }
  });
  const Communicator& communicator = inverse_.communicator();
  if (!communicator.is_distributed()) return;
  std::vector<double> all;
  for (Index k = 0; k < capacitance_->size(); ++k) {
    std::ranges::copy(capacitance_->column(k), std::back_inserter(all));
  }
  communicator.sum(all);
  auto next = all.begin();
  for (Index k = 0; k < capacitance_->size(); ++k) {
    for (double& entry : capacitance_->column(k)) entry = *next++;
  }
}

void SparseWoodbury::solve(Vector& v) {
  v.multiply(inverse_);
  if (!capacitance_) return;
  for_lines(columns_, [&, products = RowProducts(columns_, v.local().data())](Index k) {
    coefficients_[k] = products(k);
  });
  v.communicator().sum(coefficients_);
  capacitance_->solve(coefficients_);
  for_lines(rows_, [&, products = RowProducts(rows_, coefficients_.data())](Index i) {
    v[i] -= inverse_[i] * products(i);
  });
}

}  // namespace reschur
