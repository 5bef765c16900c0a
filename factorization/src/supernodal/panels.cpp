#include "supernodal/panels.hpp"

#include <algorithm>
#include <utility>

namespace reschur {

Panels::Panels(std::vector<Index> column_order)
    : order(std::move(column_order)), panel_of_column(order.size()) {}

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
