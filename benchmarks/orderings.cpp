// Times the project's orderings beside AMD and METIS's own, as CHOLMOD calls them.

#include <fmt/core.h>

#include <cmath>

#include "backends/cholmod_handles.hpp"
#include "ordering/orders.hpp"
#include "reschur/core/compressed.hpp"
#include "symbolic/elimination_tree.hpp"
#include "timing.hpp"

namespace reschur {
namespace {

CompressedMatrix mesh(Index side, int dimensions) {
  const auto size = static_cast<Index>(std::pow(side, dimensions));
  std::vector<Triplet> entries;
  for (Index node = 0; node < size; ++node) {
    for (Index stride = 1; stride < size; stride *= side) {
      if (node / stride % side > 0) entries.push_back({node - stride, node, 1});
    }
  }
  return compress(entries, size);
}

/// As in unit commitment: a chain for each unit, whose links each meet their period's row.
CompressedMatrix chains(Index units, Index periods) {
  std::vector<Triplet> entries;
  for (Index node = periods; node < periods * (units + 1); ++node) {
    entries.push_back({node % periods, node, 1});
    if (node % periods > 0) entries.push_back({node - 1, node, 1});
  }
  return compress(entries, periods * (units + 1));
}

void compare(const char* name, const CompressedMatrix& lower) {
  const SparseGraph graph(lower);
  std::vector<Index> order;
  const auto report = [&](auto find) {
    const double seconds = median_seconds(3, [&] { order = find(); });
    fmt::print(" {:.0f} ms, {:.1e} |", 1e3 * seconds, EliminationTree(graph, order).flops);
  };
  const auto by_cholmod = [&](bool dissects) {
    cholmod::Common common;
    cholmod::SparseView view(lower);
    std::vector<cholmod::Long> found(graph.size());
    dissects ? cholmod_l_metis(view.get(), nullptr, 0, 0, found.data(), common.get())
             : cholmod_l_amd(view.get(), nullptr, 0, found.data(), common.get());
    return std::vector<Index>(found.begin(), found.end());
  };
  fmt::print("| {} |", name);
  report([&] { return order_by_least_fill(graph, [] {}); });
  report([&] { return by_cholmod(false); });
  report([&] { return order_by_dissection(graph, [] {}); });
  report([&] { return by_cholmod(true); });
  fmt::print("\n");
}

}  // namespace
}  // namespace reschur

int main() try {
  fmt::print(
      "| Time, flops | Greedy | AMD | Dissection | METIS's own |\n| --- | --: | --: | --: | --: "
      "|\n");
  reschur::compare("Mesh of 400²", reschur::mesh(400, 2));
  reschur::compare("Mesh of 40³", reschur::mesh(40, 3));
  reschur::compare("4000 chains on 48 hubs", reschur::chains(4000, 48));
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 2;
}
