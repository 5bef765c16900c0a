#include "reductions/reduced_kkt.hpp"

#include <algorithm>

#include "reschur/core/compressed.hpp"

namespace reschur {
namespace {

/// A caller's own iteration may leave zeros on the diagonal, where K is not quasi-definite.
double positive(double diagonal) { return diagonal > 0 ? diagonal : 1e-9; }

}  // namespace

std::vector<bool> find_separable_variables(const KktSystem& system) {
  constexpr Index longest_column = 40;
  std::vector<bool> separable(system.theta1.size());
  for (Index j = 0; j < system.theta1.size(); ++j) {
    const bool curved = system.q_diagonal[j] != 0;
    separable[j] = system.q.local_rows().length(j) == (curved ? 1 : 0) &&
                   system.a_transposed.local_rows().length(j) <= longest_column &&
                   (curved || system.theta1[j] > system.primal_regularization);
  }
  return separable;
}

ReducedKkt::ReducedKkt(const KktSystem& system, const std::vector<bool>& eliminated)
    : system_(system), weights_(system.make_vector()) {
  std::vector<Index> kept_globally;
  for (Index j = 0; j < std::ssize(eliminated); ++j) {
    if (eliminated[j]) continue;
    kept_.push_back(j);
    kept_globally.push_back(system.a.columns().first() + j);
  }
  any_eliminated_ = system.communicator().any(kept_.size() < eliminated.size());
  schur_.emplace(system, kept_globally);
  refill_work_ = assembly_work(system, kept_globally);
  matrix_.layout =
      Layout(static_cast<Index>(kept_.size()) + system.a.rows().size(), system.communicator());
  reload();
}

void ReducedKkt::reload() {
  const Layout& layout = matrix_.layout;
  const Layout& rows = system_.a.rows();
  std::vector<Index> row_unknowns(rows.global_size());
  matrix_.signs.assign(layout.global_size(), 1);
  for (int rank = 0; rank < layout.communicator().size(); ++rank) {
    for (Index i = rows.first(rank); i < rows.first(rank + 1); ++i) {
      row_unknowns[i] = i + layout.first(rank + 1) - rows.first(rank + 1);
      matrix_.signs[row_unknowns[i]] = -1;
    }
  }
  Vector unknowns(system_.a.columns());
  for (Index k = 0; k < std::ssize(kept_); ++k) unknowns[kept_[k]] = layout.first() + k;
  const auto q_unknowns = system_.q.fetch(unknowns);
  const auto q_slots = system_.q.slots();
  const CompressedMatrix& q = system_.q.local_rows();
  const CompressedMatrix& columns = system_.a_transposed.local_rows();
  const CompressedMatrix& schur = schur_->matrix().lower;

  std::vector<Triplet> triplets;
  triplets.reserve(kept_.size() + q.entries() / 2 + columns.entries() + schur.entries());
  for_each_entry(schur, [&](Index j, Index i, double) {
    triplets.push_back({row_unknowns[j], row_unknowns[i], 0});
  });
  for (const Index j : kept_) {
    const auto own = static_cast<Index>(unknowns[j]);
    triplets.push_back({own, own, 0});
    for (Index p = q.starts[j]; p < q.starts[j + 1]; ++p) {
      const auto other = static_cast<Index>(q_unknowns[q_slots[p]]);
      if (other > own) triplets.push_back({own, other, q.values[p]});
    }
    for (Index p = columns.starts[j]; p < columns.starts[j + 1]; ++p) {
      const Index other = row_unknowns[columns.indices[p]];
      triplets.push_back({std::min(own, other), std::max(own, other), columns.values[p]});
    }
  }
  matrix_.lower = compress(triplets, layout.global_size());

  diagonal_places_.clear();
  for (const Index j : kept_)
    diagonal_places_.push_back(matrix_.lower.starts[static_cast<Index>(unknowns[j])]);
  schur_places_.clear();
  Index place = 0;
  for_each_entry(schur, [&](Index j, Index i, double) {
    place = std::max(place, matrix_.lower.starts[row_unknowns[j]]);
    while (matrix_.lower.indices[place] != row_unknowns[i]) ++place;
    schur_places_.push_back(place);
  });
}

void ReducedKkt::refill() {
  const auto diagonal = [&](Index j) {
    return positive(system_.q_diagonal[j] + system_.theta1[j]);
  };
  std::vector<double>& values = matrix_.lower.values;
  for (Index j = 0; j < weights_.x.size() && any_eliminated_; ++j) weights_.x[j] = 1 / diagonal(j);
  for (std::size_t k = 0; k < kept_.size(); ++k) {
    weights_.x[kept_[k]] = 0;
    values[diagonal_places_[k]] = diagonal(kept_[k]);
  }
  std::ranges::transform(system_.theta2.local(), weights_.y.local().begin(), positive);
  schur_->assemble(weights_, SchurComplement::least_shift);
  const std::vector<double>& schur = schur_->matrix().lower.values;
  for (std::size_t p = 0; p < schur.size(); ++p) values[schur_places_[p]] = -schur[p];
}

void ReducedKkt::reduce(const KktVector& rhs, KktVector& scratch,
                        std::vector<double>& reduced) const {
  reduced.resize(matrix_.layout.size());
  for (std::size_t k = 0; k < kept_.size(); ++k) reduced[k] = rhs.x[kept_[k]];
  double* row_part = reduced.data() + kept_.size();
  std::ranges::copy(rhs.y.local(), row_part);
  if (!any_eliminated_) return;
  for (Index j = 0; j < rhs.x.size(); ++j) scratch.x[j] = weights_.x[j] * rhs.x[j];
  system_.a.apply(scratch.x, scratch.y);
  for (Index i = 0; i < rhs.y.size(); ++i) row_part[i] -= scratch.y[i];
}

void ReducedKkt::expand(const KktVector& rhs, const std::vector<double>& reduced,
                        KktVector& solution) const {
  std::copy(reduced.begin() + std::ssize(kept_), reduced.end(), solution.y.local().begin());
  if (any_eliminated_) {
    system_.a_transposed.apply(solution.y, solution.x);
    for (Index j = 0; j < rhs.x.size(); ++j)
      solution.x[j] = weights_.x[j] * (rhs.x[j] - solution.x[j]);
  }
  for (std::size_t k = 0; k < kept_.size(); ++k) solution.x[kept_[k]] = reduced[k];
}

}  // namespace reschur
