#include "ordering/ordering.hpp"

#include <algorithm>

#include "reschur/core/machine.hpp"

namespace reschur {

void Ordering::improve(const CompressedMatrix& lower, int uses) {
  if (lower.lines() == 0) return;
  if (order_.empty()) attempt(lower, CHOLMOD_AMD);
  const double metis_work = 5e-6 * lower.lines() + 1e-6 * lower.entries();
  // Where METIS wins, it typically saves half of the flops.
  if (!tried_metis_ && uses > 1 && 0.5 * uses * flops_ * work::dense_flop > metis_work) {
    tried_metis_ = true;
    attempt(lower, CHOLMOD_METIS);
  }
}

void Ordering::attempt(const CompressedMatrix& lower, int method) {
  cholmod::Common common;
  common->nmethods = 1;
  common->method[0].ordering = method;
  common->supernodal = CHOLMOD_SIMPLICIAL;
  cholmod_factor* made = cholmod_l_analyze(cholmod::SparseView(lower).get(), common.get());
  if (made == nullptr && !order_.empty()) return;
  const cholmod::Factor factor = cholmod::own(made, common);
  if (!order_.empty() && common->fl >= flops_) return;
  const auto order = cholmod::longs(factor->Perm, factor->n);
  order_.assign(order.begin(), order.end());
  entries_ = common->lnz;
  flops_ = common->fl;
  dense_tail_ = lower.lines();
  for (const cholmod::Long count : cholmod::longs(factor->ColCount, factor->n)) {
    if (4 * count >= 3LL * dense_tail_) break;
    --dense_tail_;
  }
}

std::vector<Index> Ordering::places() const {
  std::vector<Index> result(order_.size());
  for (Index k = 0; k < std::ssize(order_); ++k) result[order_[k]] = k;
  return result;
}

bool Ordering::is_supernodal() const { return flops_ > 40 * entries_; }

FactorCost Ordering::cost(int threads, std::size_t value_size) const {
  const auto size = static_cast<double>(order_.size());
  if (!is_supernodal()) {
    return {entries_, 16 * entries_ + 40 * size,
            (0.5 * flops_ + 4 * entries_ + 5 * size) * work::sparse_entry,
            (2 * entries_ + 6 * size) * work::sparse_entry};
  }
  // Supernodes store some zeros, and more threads give less than their share.
  const double bytes = 1.2 * entries_ * static_cast<double>(value_size);
  const double speedup = 1 + 0.8 * (std::min(threads, 16) - 1);
  const double dense_work = flops_ * work::dense_flop * static_cast<double>(value_size) / 8;
  return {entries_, bytes + 100 * size,
          (dense_work + (8 * entries_ + 150 * size) * work::sparse_entry) / speedup,
          (2 * bytes * work::byte + 40 * size * work::sparse_entry) / std::min(speedup, 4.0)};
}

cholmod::Factor Ordering::symbolic(const CompressedMatrix& lower, cholmod::Common& common) const {
  std::vector<cholmod::Long> order(order_.begin(), order_.end());
  common->nmethods = 1;
  common->method[0].ordering = CHOLMOD_GIVEN;
  common->postorder = 0;
  common->supernodal = is_supernodal() ? CHOLMOD_SUPERNODAL : CHOLMOD_SIMPLICIAL;
  return cholmod::own(
      cholmod_l_analyze_p(cholmod::SparseView(lower).get(), order.data(), nullptr, 0, common.get()),
      common);
}

void require_memory(const FactorCost& cost, const Resources& resources) {
  if (cost.bytes > resources.memory) throw std::bad_alloc();
}

}  // namespace reschur
