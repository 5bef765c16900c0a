#include "supernodal/panels.hpp"

#include <algorithm>
#include <utility>

namespace reschur {

Panels::Panels(std::vector<Index> column_order)
    : order(std::move(column_order)), panel_of_column(order.size()) {}

Panels::Panels(const cholmod_factor& supernodal) : panel_of_column(supernodal.n) {
  const auto count = static_cast<Index>(supernodal.nsuper);
  const auto long_starts = cholmod::longs(supernodal.super, count + 1);
  const std::vector<Index> starts(long_starts.begin(), long_starts.end());
  const auto row_starts = cholmod::longs(supernodal.pi, count + 1);
  const auto value_starts = cholmod::longs(supernodal.px, count + 1);
  const auto all_rows = cholmod::longs(supernodal.s, row_starts.back());
  rows.assign(all_rows.begin(), all_rows.end());
  order = cholmod::order_of(supernodal);
  for (Index s = 0; s < count; ++s) cut(starts[s], starts[s + 1], {});
  for (Index s = 0; s < count; ++s) {
    const auto height = static_cast<Index>(row_starts[s + 1] - row_starts[s]);
    const Index head = panel_of_column[starts[s]];
    const Index tail = panel_of_column[starts[s + 1] - 1];
    complete(head, tail, row_starts[s], height);
    for (Index k = head; k <= tail; ++k) {
      const std::size_t skip = list[k].first - starts[s];
      list[k].stride = height;
      list[k].value_offset = value_starts[s] + skip * (height + 1);
    }
  }
}

void Panels::cut(Index begin, Index end, const std::vector<bool>& leads_pair) {
  const Index widest = leads_pair.empty() ? max_width : max_width - 1;
  const Index pieces = (end - begin + widest - 1) / widest;
  const auto head = static_cast<Index>(list.size());
  for (Index piece = 1, first = begin; piece <= pieces; ++piece) {
    Index edge = piece == pieces ? end : split_point(begin, end, piece, pieces);
    if (!leads_pair.empty() && leads_pair[edge - 1]) ++edge;
    std::fill(panel_of_column.begin() + first, panel_of_column.begin() + edge, std::ssize(list));
    list.push_back({first, edge - first});
    heads_.push_back(head);
    first = edge;
  }
}

void Panels::complete(Index head, Index tail, std::size_t row_offset, Index height) {
  max_height = std::max(max_height, height);
  for (Index k = head; k <= tail; ++k) {
    Panel& panel = list[k];
    const Index skip = panel.first - list[head].first;
    panel.height = height - skip;
    panel.row_offset = row_offset + skip;
    value_count += static_cast<std::size_t>(panel.width) * panel.height;
    // Children hang from the first panel of a supernode, which keeps every subtree contiguous.
    panel.parent = panel.height == panel.width
                       ? -1
                       : std::max(k + 1, heads_[panel_of_column[rows_of(panel)[panel.width]]]);
  }
}

std::vector<Index> Panels::parents() const {
  std::vector<Index> result(list.size());
  std::ranges::transform(list, result.begin(), &Panel::parent);
  return result;
}

void Panels::pack() {
  std::size_t offset = 0;
  for (Panel& panel : list) {
    panel.stride = panel.height;
    panel.value_offset = offset;
    offset += static_cast<std::size_t>(panel.width) * panel.height;
  }
}

}  // namespace reschur
