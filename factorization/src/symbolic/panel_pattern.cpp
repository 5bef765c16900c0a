#include "symbolic/panel_pattern.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "symbolic/supernodes.hpp"

namespace reschur {

PanelPattern::PanelPattern(const CompressedMatrix& lower, const Ordering& ordering) {
  Supernodes supernodes(ordering.tree(), ordering.leads_pair(ordering.order()));
  panels = Panels(std::move(supernodes.order));
  const std::vector<bool> leads_pair = ordering.leads_pair(panels.order);
  panels.list.reserve(supernodes.starts.size());
  for (std::size_t s = 1; s < supernodes.starts.size(); ++s) {
    panels.cut(supernodes.starts[s - 1], supernodes.starts[s], leads_pair);
  }
  sort_entries(lower);
  find_rows(supernodes.starts);
  panels.pack();
}

/// By panels. Their rows are still those of the whole factor.
void PanelPattern::sort_entries(const CompressedMatrix& lower) {
  const std::vector<Index> places = places_in(panels.order);
  const auto for_each = [&](auto visit) {
    for (Index j = 0; j < lower.lines(); ++j) {
      const Index own = places[j];
      for (Index p = lower.starts[j], end = lower.starts[j + 1]; p < end; ++p) {
        const Index other = places[lower.indices[p]];
        visit(std::max(own, other), std::min(own, other), p);
      }
    }
  };
  // Each column's entries are kept together, so that loading a panel stays in the cache.
  std::vector<Index> next(lower.lines() + 1);
  for_each([&](Index, Index column, Index) { ++next[column + 1]; });
  std::partial_sum(next.begin(), next.end(), next.begin());
  entries_ = make_large_array<Entry>(lower.entries());
  columns_ = make_large_array<std::uint8_t>(lower.entries());
  starts_.reserve(panels.list.size() + 1);
  for (const Panel& panel : panels.list) {
    starts_.push_back(next[panel.first]);
    for (Index j = 0; j < panel.width; ++j) {
      std::fill(columns_.get() + next[panel.first + j], columns_.get() + next[panel.first + j + 1],
                static_cast<std::uint8_t>(j));
    }
  }
  starts_.push_back(lower.entries());
  for_each([&](Index row, Index column, Index p) { entries_.get()[next[column]++] = {row, p}; });
}

/// A supernode has the rows of its entries, and those that its children have below their own.
void PanelPattern::find_rows(const std::vector<Index>& supernode_starts) {
  std::vector<Index>& rows = panels.rows;
  const auto count = static_cast<Index>(panels.list.size());
  // Lists of children, each by its last panel, which hang from their parent's first.
  std::vector<Index> first_child(count, -1);
  std::vector<Index> next_child(count, -1);
  std::vector<Index> seen_in(panels.order.size(), -1);
  std::vector<Index> place(panels.order.size());
  std::vector<Index> sorted;
  std::vector<Index> unsorted;
  for (std::size_t s = 1; s < supernode_starts.size(); ++s) {
    const Index begin = supernode_starts[s - 1];
    const Index end = supernode_starts[s];
    const Index head = panels.panel_of_column[begin];
    const Index tail = panels.panel_of_column[end - 1];
    const std::span entries(entries_.get() + starts_[head], entries_.get() + starts_[tail + 1]);
    sorted.clear();
    unsorted.clear();
    const auto add = [&](Index row, std::vector<Index>& to) {
      if (row >= end && std::exchange(seen_in[row], head) != head) to.push_back(row);
    };
    for (Index child = first_child[head]; child >= 0; child = next_child[child]) {
      const Panel& panel = panels.list[child];
      std::vector<Index>& to = sorted.empty() ? sorted : unsorted;
      for (const Index row : panels.rows_of(panel).subspan(panel.width)) add(row, to);
    }
    for (const Entry& entry : entries) add(entry.row, unsorted);
    std::ranges::sort(unsorted);

    const std::size_t offset = rows.size();
    const auto height = static_cast<Index>(end - begin + sorted.size() + unsorted.size());
    rows.resize(offset + height);
    Index* own = &rows[offset];
    std::iota(own, own + (end - begin), begin);
    std::ranges::merge(sorted, unsorted, own + (end - begin));
    for (Index i = 0; i < height; ++i) place[own[i]] = i;
    for (Index k = head; k <= tail; ++k) {
      const Index skip = panels.list[k].first - begin;
      for (Index p = starts_[k]; p < starts_[k + 1]; ++p) {
        entries_.get()[p].row = place[entries_.get()[p].row] - skip;
      }
    }
    panels.complete(head, tail, offset, height);
    if (const Index parent = panels.list[tail].parent; parent >= 0)
      next_child[tail] = std::exchange(first_child[parent], tail);
  }
}

}  // namespace reschur
