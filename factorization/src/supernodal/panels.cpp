#include "supernodal/panels.hpp"

#include <algorithm>
#include <numeric>
#include <queue>

namespace reschur {
namespace {

/// Subtrees are split until none exceeds a thread's share over this, which bounds the imbalance of
/// the greedy assignment by a third. Finer ones would move more panels to the top of the tree.
constexpr int subtrees_per_thread = 3;
/// A subtree below a thread's share over this cannot upset the balance by more than 1 %.
constexpr int small_subtrees_per_thread = 100;

}  // namespace

Panels::Panels(const cholmod_factor& supernodal, Storage storage,
               const std::vector<bool>& leads_pair)
    : panel_of_column(supernodal.n) {
  const auto count = static_cast<Index>(supernodal.nsuper);
  const auto columns = cholmod::longs(supernodal.super, count + 1);
  const auto row_starts = cholmod::longs(supernodal.pi, count + 1);
  const auto value_starts = cholmod::longs(supernodal.px, count + 1);
  const auto all_rows = cholmod::longs(supernodal.s, row_starts.back());
  const auto permutation = cholmod::longs(supernodal.Perm, supernodal.n);
  rows.assign(all_rows.begin(), all_rows.end());
  order.assign(permutation.begin(), permutation.end());

  std::vector<Index> first_panel(supernodal.n);
  for (Index s = 0; s < count; ++s) {
    const auto first = static_cast<Index>(columns[s]);
    const auto width = static_cast<Index>(columns[s + 1] - first);
    const auto height = static_cast<Index>(row_starts[s + 1] - row_starts[s]);
    const Index widest = leads_pair.empty() ? max_width : max_width - 1;
    const Index pieces = (width + widest - 1) / widest;
    const auto edge = [&](Index piece) {
      const Index column = split_point(0, width, piece, pieces);
      return column > 0 && !leads_pair.empty() && leads_pair[first + column - 1] ? column + 1
                                                                                 : column;
    };
    std::fill_n(first_panel.begin() + first, width, std::ssize(list));
    max_height = std::max(max_height, height);
    for (Index piece = 0; piece < pieces; ++piece) {
      const Index skip = edge(piece);
      Panel panel{first + skip, edge(piece + 1) - skip, height - skip};
      panel.row_offset = row_starts[s] + skip;
      panel.stride = storage == Storage::packed ? panel.height : height;
      panel.value_offset = storage == Storage::packed
                               ? value_count
                               : value_starts[s] + static_cast<std::size_t>(skip) * (height + 1);
      value_count += static_cast<std::size_t>(panel.width) * panel.height;
      std::fill_n(panel_of_column.begin() + panel.first, panel.width, std::ssize(list));
      list.push_back(panel);
    }
  }
  // Children hang from the first panel of a supernode, which keeps every subtree contiguous.
  for (Index k = 0; k < std::ssize(list); ++k) {
    Panel& panel = list[k];
    panel.parent = panel.height == panel.width
                       ? -1
                       : std::max(k + 1, first_panel[rows_of(panel)[panel.width]]);
  }
}

Schedule::Schedule(const Panels& panels, int threads,
                   const std::function<double(const Panel&)>& weight)
    : subtrees(threads) {
  const auto count = static_cast<Index>(panels.list.size());
  if (threads == 1) {
    subtrees[0].push_back({0, count});
    return;
  }
  std::vector<double> below(count, 0);
  std::vector<Index> begin(count);
  std::iota(begin.begin(), begin.end(), 0);
  std::priority_queue<std::pair<double, Index>> candidates;
  double total = 0;
  for (Index k = 0; k < count; ++k) {
    below[k] += weight(panels.list[k]);
    if (const Index parent = panels.list[k].parent; parent >= 0) {
      below[parent] += below[k];
      begin[parent] = std::min(begin[parent], begin[k]);
    } else {
      candidates.emplace(below[k], k);
      total += below[k];
    }
  }
  while (!candidates.empty() && candidates.top().first > total / (subtrees_per_thread * threads)) {
    const Index root = candidates.top().second;
    candidates.pop();
    top.push_back(root);
    total -= weight(panels.list[root]);
    for (Index child = root - 1; child >= begin[root]; child = begin[child] - 1) {
      candidates.emplace(below[child], child);
    }
  }
  std::ranges::sort(top);

  // Large subtrees go to the idlest thread. Small ones stay with their neighbours in memory.
  std::vector<double> load(threads, 0);
  std::vector<Index> small;
  for (; !candidates.empty(); candidates.pop()) {
    const auto [work, root] = candidates.top();
    if (work < total / (small_subtrees_per_thread * threads)) {
      small.push_back(root);
      continue;
    }
    const auto idlest = std::ranges::min_element(load) - load.begin();
    load[idlest] += work;
    subtrees[idlest].push_back({begin[root], root + 1});
  }
  std::ranges::sort(small);
  int thread = 0;
  for (const Index root : small) {
    while (thread + 1 < threads && load[thread] >= total / threads) ++thread;
    load[thread] += below[root];
    subtrees[thread].push_back({begin[root], root + 1});
  }
}

}  // namespace reschur
