#include "backends/cholmod_handles.hpp"
#include "ordering/orders.hpp"

namespace reschur {

std::vector<Index> order_by_dissection(const Graph& graph) {
  // CHOLMOD takes a triangle, and needs neither its values nor sorted rows.
  std::vector<cholmod::Long> starts{0};
  std::vector<cholmod::Long> rows;
  rows.reserve(graph.neighbours.size() / 2 + 1);
  for (Index node = 0; node < graph.size(); ++node) {
    for (const Index other : graph.neighbours_of(node)) {
      if (other > node) rows.push_back(other);
    }
    starts.push_back(std::ssize(rows));
  }
  cholmod_sparse lower{};
  lower.nrow = lower.ncol = graph.size();
  lower.nzmax = rows.size();
  lower.p = starts.data();
  lower.i = rows.data();
  lower.stype = -1;
  lower.itype = CHOLMOD_LONG;
  lower.xtype = CHOLMOD_PATTERN;
  lower.packed = 1;
  cholmod::Common common;
  std::vector<cholmod::Long> order(graph.size());
  if (cholmod_l_metis(&lower, nullptr, 0, 0, order.data(), common.get()) == 0) return {};
  return {order.begin(), order.end()};
}

}  // namespace reschur
