#include "ordering/ordering.hpp"

#include <array>
#include <atomic>
#include <numeric>

#include "ordering/orders.hpp"
#include "reschur/core/error.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/parallel.hpp"

namespace reschur {
namespace {

/// METIS's time for each row and each entry, in the nominal seconds of `work`. Empirical: lower
/// values run it where it cannot repay its time, and higher ones keep a worse order.
constexpr double metis_row_work = 5e-6;
constexpr double metis_entry_work = 1e-6;
/// Where METIS wins, it typically saves half of the flops.
constexpr double metis_saving = 0.5;
/// On a smaller graph, a second greedy order saves less than waiting for it may cost.
constexpr double least_edges_for_both = 5e4;
/// The dense tail begins at the first column that is this full, so that filling it adds a third at
/// most.
constexpr double dense_tail_fill = 0.75;
/// The flops for each entry of the factor above which supernodes pay, as measured.
constexpr double supernodal_switch = 18;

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

}  // namespace

bool is_in_order(const CompressedMatrix& lower) {
  constexpr double most_fill = 1.05;
  double envelope = 0;
  for (Index j = 0, last = 0; j < lower.lines(); ++j) {
    last = std::max(last, lower.length(j) > 0 ? lower.indices[lower.starts[j + 1] - 1] : j);
    envelope += last - j + 1;
  }
  return envelope <= most_fill * lower.entries();
}

void Ordering::improve(const CompressedMatrix& lower, int uses, const Resources& resources,
                       std::span<const PivotPair> pairs) {
  const auto wants_dissection = [&] {
    return !tried_metis_ && uses > 1 &&
           metis_saving * uses * flops() * work::dense_flop > metis_work_;
  };
  if (lower.lines() == 0 || (!order().empty() && !wants_dissection())) return;
  if (order().empty() && !pairs.empty()) pairing_.emplace(lower.lines(), pairs);
  const SparseGraph graph(lower);
  const SparseGraph merged = pairing_ ? pairing_->merge(graph) : SparseGraph();
  const SparseGraph& nodes = pairing_ ? merged : graph;
  const auto tree_of = [&](const std::vector<Index>& found) {
    return EliminationTree(graph, pairing_ ? pairing_->expand(found) : found);
  };
  const Poll poll = [&] { stop_if_asked(resources); };
  if (order().empty() && !pairing_ && is_in_order(lower)) {
    std::vector<Index> given(lower.lines());
    std::iota(given.begin(), given.end(), 0);
    tree_ = tree_of(given);
    tried_metis_ = true;
  } else if (order().empty()) {
    const double edges = static_cast<double>(nodes.neighbours.size()) / 2;
    metis_work_ = metis_row_work * nodes.size() + metis_entry_work * (nodes.size() + edges);
    // A second thread has nothing else to do.
    const bool tries_both = resources.threads > 1 && edges > least_edges_for_both;
    std::array<EliminationTree, 2> trees;
    std::atomic<bool> is_stopped = false;
    try_in_parallel(tries_both ? 2 : 1, [&](int k) {
      const Poll own_poll = [&] {
        if (k == 0 && resources.should_stop()) is_stopped = true;
        if (is_stopped) throw Stopped();
      };
      trees[k] = tree_of(order_by_least_fill(nodes, own_poll, {},
                                             k == 0 ? FillScore::over_root : FillScore::mean));
    });
    tree_ = std::move(trees[tries_both && trees[1].flops < trees[0].flops ? 1 : 0]);
  }
  if (!wants_dissection()) return;
  tried_metis_ = true;
  const std::vector<Index> found = order_by_dissection(nodes, poll);
  if (found.empty()) return;
  if (EliminationTree tree = tree_of(found); tree.flops < flops()) tree_ = std::move(tree);
}

std::vector<bool> Ordering::leads_pair(std::span<const Index> rows) const {
  std::vector<bool> leads(pairing_ ? rows.size() : 0);
  for (std::size_t k = 0; k < leads.size(); ++k) leads[k] = pairing_->leads_pair(rows[k]);
  return leads;
}

Index Ordering::dense_tail() const {
  Index tail = tree_.size();
  while (tail > 0 && tree_.counts[tree_.size() - tail] < dense_tail_fill * tail) --tail;
  return tail;
}

bool Ordering::is_supernodal() const { return pairing_ || flops() > supernodal_switch * entries(); }

FactorCost Ordering::cost(int threads, std::size_t value_size) const {
  const auto size = static_cast<double>(order().size());
  if (!is_supernodal()) {
    // Two flops make one work::sparse_entry.
    const double factor_work = flops() / 2 + simplicial_overhead.per_entry * entries() +
                               simplicial_overhead.per_row * size;
    return {entries(), simplicial_bytes.of(entries(), size), factor_work * work::sparse_entry,
            simplicial_solve_work.of(entries(), size) * work::sparse_entry};
  }
  const double bytes = supernodal_padding * entries() * static_cast<double>(value_size);
  const double dense_work =
      flops() * work::dense_flop * static_cast<double>(value_size) / sizeof(double);
  return {entries(), bytes + supernodal_row_bytes * size,
          (dense_work + supernodal_overhead.of(entries(), size) * work::sparse_entry) /
              work::speedup(threads),
          (2 * bytes * work::byte + supernodal_row_solve_work * size * work::sparse_entry) /
              work::memory_speedup(threads)};
}

void require_memory(const FactorCost& cost, const Resources& resources) {
  if (cost.bytes > resources.memory) throw std::bad_alloc();
}

}  // namespace reschur
