#include "ordering/ordering.hpp"

#include <algorithm>

#include "reschur/core/check.hpp"
#include "reschur/core/machine.hpp"

namespace reschur {
namespace {

/// METIS's time for each row and each entry, in the nominal seconds of `work`. Empirical: lower
/// values run it where it cannot repay its time, and higher ones keep a worse order.
constexpr double metis_row_work = 5e-6;
constexpr double metis_entry_work = 1e-6;
/// Where METIS wins, it typically saves half of the flops.
constexpr double metis_saving = 0.5;
/// The dense tail begins at the first column that is this full, so that filling it adds a third at
/// most.
constexpr double dense_tail_fill = 0.75;
/// The flops for each entry of the factor above which supernodes pay: CHOLMOD's own default.
constexpr double supernodal_switch = 40;

/// A cost that is linear in the factor's entries and in its rows.
struct LinearCost {
  double of(double entries, double rows) const { return per_entry * entries + per_row * rows; }
  double per_entry;
  double per_row;
};

// The model of cost(). Its terms per row, for the work arrays and the set-up of each column or
// supernode, are empirical, as are the overheads per entry. An error in the work only shifts the
// choice between strategies of similar cost. Too few bytes let a factor exceed the memory limit,
// and too many refuse one that would fit.

/// A simplicial entry is a value and a long index, and a solve reads it once in each direction.
constexpr LinearCost simplicial_bytes{16, 40};
constexpr LinearCost simplicial_solve_work{2, 6};
/// Beside the arithmetic, in units of work::sparse_entry.
constexpr LinearCost simplicial_overhead{4, 5};
constexpr LinearCost supernodal_overhead{8, 150};
/// Supernodes store some zeros.
constexpr double supernodal_padding = 1.2;
constexpr double supernodal_row_bytes = 100;
constexpr double supernodal_row_solve_work = 40;

cholmod::Factor analyse_in_order(const CompressedMatrix& lower, const std::vector<Index>& given,
                                 int form, cholmod::Common& common) {
  std::vector<cholmod::Long> order(given.begin(), given.end());
  common->nmethods = 1;
  common->method[0].ordering = CHOLMOD_GIVEN;
  common->postorder = 0;
  common->supernodal = form;
  return cholmod::own(
      cholmod_l_analyze_p(cholmod::SparseView(lower).get(), order.data(), nullptr, 0, common.get()),
      common);
}

}  // namespace

void Ordering::improve(const CompressedMatrix& lower, int uses, std::span<const PivotPair> pairs) {
  if (lower.lines() == 0) return;
  if (order_.empty() && !pairs.empty()) {
    paired_.emplace(lower, pairs);
    attempt(lower, CHOLMOD_AMD);
    if (!is_supernodal()) *this = {};
  }
  if (order_.empty()) attempt(lower, CHOLMOD_AMD);
  const CompressedMatrix& graph = paired_ ? paired_->merged() : lower;
  const double metis_work = metis_row_work * graph.lines() + metis_entry_work * graph.entries();
  if (!tried_metis_ && uses > 1 && metis_saving * uses * flops_ * work::dense_flop > metis_work) {
    tried_metis_ = true;
    attempt(lower, CHOLMOD_METIS);
  }
}

std::vector<bool> Ordering::leads_pair() const {
  std::vector<bool> leads(paired_ ? order_.size() : 0);
  for (std::size_t k = 0; k < leads.size(); ++k) leads[k] = paired_->leads_pair(order_[k]);
  return leads;
}

void Ordering::attempt(const CompressedMatrix& lower, int method) {
  cholmod::Common common;
  common->nmethods = 1;
  common->method[0].ordering = method;
  common->supernodal = CHOLMOD_SIMPLICIAL;
  cholmod_factor* made = cholmod_l_analyze(
      cholmod::SparseView(paired_ ? paired_->merged() : lower).get(), common.get());
  if (made == nullptr && !order_.empty()) return;
  cholmod::Factor factor = cholmod::own(made, common);
  const auto found = cholmod::longs(factor->Perm, factor->n);
  std::vector<Index> order(found.begin(), found.end());
  if (paired_) {
    order = paired_->expand(order);
    factor = analyse_in_order(paired_->closed(), order, CHOLMOD_SIMPLICIAL, common);
  }
  if (!order_.empty() && common->fl >= flops_) return;
  order_ = std::move(order);
  entries_ = common->lnz;
  flops_ = common->fl;
  dense_tail_ = lower.lines();
  for (const cholmod::Long count : cholmod::longs(factor->ColCount, factor->n)) {
    if (static_cast<double>(count) >= dense_tail_fill * dense_tail_) break;
    --dense_tail_;
  }
}

std::vector<Index> Ordering::places() const {
  std::vector<Index> result(order_.size());
  for (Index k = 0; k < std::ssize(order_); ++k) result[order_[k]] = k;
  return result;
}

bool Ordering::is_supernodal() const {
  return (paired_ && tried_metis_) || flops_ > supernodal_switch * entries_;
}

FactorCost Ordering::cost(int threads, std::size_t value_size) const {
  const auto size = static_cast<double>(order_.size());
  if (!is_supernodal()) {
    // Two flops make one work::sparse_entry.
    const double factor_work =
        flops_ / 2 + simplicial_overhead.per_entry * entries_ + simplicial_overhead.per_row * size;
    return {entries_, simplicial_bytes.of(entries_, size), factor_work * work::sparse_entry,
            simplicial_solve_work.of(entries_, size) * work::sparse_entry};
  }
  const double bytes = supernodal_padding * entries_ * static_cast<double>(value_size);
  const double dense_work =
      flops_ * work::dense_flop * static_cast<double>(value_size) / sizeof(double);
  return {entries_, bytes + supernodal_row_bytes * size,
          (dense_work + supernodal_overhead.of(entries_, size) * work::sparse_entry) /
              work::speedup(threads),
          (2 * bytes * work::byte + supernodal_row_solve_work * size * work::sparse_entry) /
              work::memory_speedup(threads)};
}

cholmod::Factor Ordering::symbolic(const CompressedMatrix& lower, cholmod::Common& common) const {
  RESCHUR_CHECK(std::ssize(order_) == lower.lines());
  return analyse_in_order(paired_ ? paired_->closed() : lower, order_,
                          is_supernodal() ? CHOLMOD_SUPERNODAL : CHOLMOD_SIMPLICIAL, common);
}

void require_memory(const FactorCost& cost, const Resources& resources) {
  if (cost.bytes > resources.memory) throw std::bad_alloc();
}

}  // namespace reschur
