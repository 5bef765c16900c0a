#include "backends/cholmod_analysis.hpp"

#include "reschur/core/check.hpp"

namespace reschur::cholmod {

Factor analyse(const CompressedMatrix& lower, const Ordering& ordering, Common& common) {
  RESCHUR_CHECK(std::ssize(ordering.order()) == lower.lines());
  // The flops for each entry of the factor above which supernodes pay, by CHOLMOD's own default.
  constexpr double supernodal_switch = 40;
  std::vector<Long> given(ordering.order().begin(), ordering.order().end());
  common->nmethods = 1;
  common->method[0].ordering = CHOLMOD_GIVEN;
  common->supernodal = ordering.flops() > supernodal_switch * ordering.entries()
                           ? CHOLMOD_SUPERNODAL
                           : CHOLMOD_SIMPLICIAL;
  return own(cholmod_l_analyze_p(SparseView(lower).get(), given.data(), nullptr, 0, common.get()),
             common);
}

Panels panels_of(const cholmod_factor& supernodal) {
  const auto count = static_cast<Index>(supernodal.nsuper);
  const auto long_starts = longs(supernodal.super, count + 1);
  const std::vector<Index> starts(long_starts.begin(), long_starts.end());
  const auto row_starts = longs(supernodal.pi, count + 1);
  const auto value_starts = longs(supernodal.px, count + 1);
  const auto all_rows = longs(supernodal.s, row_starts.back());
  Panels panels(order_of(supernodal));
  panels.rows.assign(all_rows.begin(), all_rows.end());
  for (Index s = 0; s < count; ++s) panels.cut(starts[s], starts[s + 1], {});
  for (Index s = 0; s < count; ++s) {
    const auto height = static_cast<Index>(row_starts[s + 1] - row_starts[s]);
    const Index head = panels.panel_of_column[starts[s]];
    const Index tail = panels.panel_of_column[starts[s + 1] - 1];
    panels.complete(head, tail, row_starts[s], height);
    for (Index k = head; k <= tail; ++k) {
      Panel& panel = panels.list[k];
      const std::size_t skip = panel.first - starts[s];
      panel.stride = height;
      panel.value_offset = value_starts[s] + skip * (height + 1);
    }
  }
  return panels;
}

}  // namespace reschur::cholmod
