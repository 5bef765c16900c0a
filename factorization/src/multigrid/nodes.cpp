#include "multigrid/nodes.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "reschur/core/parallel.hpp"

namespace reschur::multigrid {
namespace {

/// With more parts, the nodes between them take longer than they do.
constexpr int most_parts = 8;

/// The most components for which a translation in each costs next to nothing, in most rows.
int find_width(const SparseMatrix& matrix, const Vector& smooth) {
  constexpr Index samples = 500;
  constexpr double cancelled_share = 1e-3;
  const CompressedMatrix& rows = matrix.local_rows();
  const auto slots = matrix.slots();
  for (const int width : {3, 2}) {
    if (rows.lines() % width != 0) continue;
    int votes = 0;
    for (Index i = 0; i < rows.lines(); i += rows.lines() / samples + 1) {
      std::array<double, 3> sums{};
      double size = 0;
      for (Index p = rows.starts[i]; p < rows.starts[i + 1]; ++p) {
        const double term = slots[p] < rows.lines() ? rows.values[p] * smooth[slots[p]] : 0;
        sums[slots[p] % width] += term;
        size += std::abs(term);
      }
      const double left = std::abs(sums[0]) + std::abs(sums[1]) + std::abs(sums[2]);
      votes += left < cancelled_share * size ? 1 : -1;
    }
    if (votes > 0) return width;
  }
  return 1;
}

}  // namespace

Nodes::Nodes(const WeightedSum& matrix, const SumRows& rows, const Vector& smooth, bool may_group)
    : width(may_group && matrix.fixed ? find_width(*matrix.fixed, smooth) : 1) {
  const Index count = smooth.size() / width;
  std::ptrdiff_t entries = 0;
  const auto for_neighbours = [&](Index node, auto visit) {
    for (Index i = node * width; i < (node + 1) * width; ++i)
      rows.for_own(i, [&](Index j, double) { visit(j / width); });
  };
  // A breadth-first search puts neighbours near each other, however the mesh is numbered.
  std::vector<Index> found;
  std::vector<Index> latest_neighbours(count, 0);
  places.assign(count, -1);
  const auto reach = [&](Index node) {
    if (places[node] >= 0) return;
    places[node] = static_cast<Index>(found.size());
    found.push_back(node);
  };
  for (Index next = 0, root = 0; next < count; ++next) {
    while (next == std::ssize(found)) reach(root++);
    for_neighbours(found[next], [&](Index other) {
      reach(other);
      latest_neighbours[next] = std::max(latest_neighbours[next], places[other]);
      ++entries;
    });
  }
  const int parts = std::min(most_parts, loop_threads(entries));
  std::vector<Index> between;
  cuts = {0};
  for (int part = 0; part < parts; ++part) {
    const Index end = split_point(0, count, part + 1, parts);
    for (Index k = split_point(0, count, part, parts); k < end; ++k)
      (latest_neighbours[k] < end ? order : between).push_back(found[k]);
    cuts.push_back(static_cast<Index>(order.size()));
  }
  order.insert(order.end(), between.begin(), between.end());
  for (Index k = 0; k < count; ++k) places[order[k]] = k;
}

}  // namespace reschur::multigrid
