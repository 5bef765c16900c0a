// Recursive bisection by breadth-first search. It takes the time of a few products on one rank,
// where METIS would take longer than the solve, and on a mesh its cuts are planes too.

#include "reschur/core/ranks/partition.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include <utility>
#include "reschur/core/compressed.hpp"

namespace reschur {
namespace {

/// A node's work, beside that of its entries: its share of the loops over vectors.
constexpr double node_weight = 3;
/// The model's own order has the better locality, so another must cut clearly fewer entries.
constexpr double least_cut_gain = 1.5;
/// A search does not go on through a node with more neighbours than this many times the root of
/// their number, as all levels would collapse into one.
constexpr double hub_over_root = 5;

/// Its nodes are the variables, and then the rows.
class ModelGraph {
 public:
  ModelGraph(const CompressedMatrix& q, const CompressedMatrix& a)
      : q_(q), a_(a), columns_(transpose(a, q.lines())) {}

  Index variables() const { return q_.lines(); }
  Index size() const { return variables() + a_.lines(); }
  int kind(Index node) const { return node < variables() ? 0 : 1; }

  Index degree(Index node) const {
    return node < variables() ? q_.length(node) + columns_.length(node)
                              : a_.length(node - variables());
  }

  template <class Visit>
  void for_neighbours(Index node, Visit visit) const {
    const auto of_line = [&](const CompressedMatrix& lines, Index line, Index offset) {
      for (Index p = lines.starts[line]; p < lines.starts[line + 1]; ++p)
        visit(offset + lines.indices[p]);
    };
    if (node >= variables()) return of_line(a_, node - variables(), 0);
    of_line(q_, node, 0);
    of_line(columns_, node, variables());
  }

 private:
  const CompressedMatrix& q_;
  const CompressedMatrix& a_;
  CompressedMatrix columns_;
};

/// Gives each node a part. While a set of nodes is being split, they have the first of their parts.
class Bisection {
 public:
  Bisection(const ModelGraph& graph, int parts, bool searches)
      : graph_(graph), searches_(searches), parts_(graph.size()), seen_in_(graph.size()) {
    std::vector<Index> nodes(graph.size());
    std::iota(nodes.begin(), nodes.end(), 0);
    split(nodes, 0, parts);
  }

  int part(Index node) const { return parts_[node]; }

  Index foreign_neighbours(Index node) const {
    Index count = 0;
    graph_.for_neighbours(node, [&](Index other) { count += part(other) != part(node) ? 1 : 0; });
    return count;
  }

  double cut() const {
    double entries = 0;
    for (Index node = 0; node < graph_.size(); ++node) entries += foreign_neighbours(node);
    return entries;
  }

 private:
  void split(std::span<Index> nodes, int first, int count) {
    if (count == 1 || nodes.empty()) return;
    // The first search ends at the rim, and the second begins there.
    for (int sweep = 0; sweep < 2 && searches_; ++sweep) order_by_levels(nodes, first);
    const int lower = count / 2;
    std::array<double, 2> room{};
    for (const Index node : nodes) room[graph_.kind(node)] += weight(node) * lower / count;
    for (const Index node : nodes) {
      double& left = room[graph_.kind(node)];
      if (left < weight(node) / 2) parts_[node] = first + lower;
      left -= weight(node);
    }
    const auto middle = std::stable_partition(nodes.begin(), nodes.end(),
                                              [&](Index k) { return part(k) == first; });
    split({nodes.begin(), middle}, first, lower);
    split({middle, nodes.end()}, first + lower, count - lower);
  }

  double weight(Index node) const { return node_weight + graph_.degree(node); }

  /// From the last node on.
  void order_by_levels(std::span<Index> nodes, int own_part) {
    const double hub_degree = hub_over_root * std::sqrt(graph_.size());
    std::vector<Index> queue;
    queue.reserve(nodes.size());
    ++search_;
    const auto reach = [&](Index node) {
      if (part(node) == own_part && std::exchange(seen_in_[node], search_) != search_)
        queue.push_back(node);
    };
    std::size_t next = 0;
    for (auto start = nodes.rbegin(); start != nodes.rend(); ++start) {
      for (reach(*start); next < queue.size(); ++next) {
        if (graph_.degree(queue[next]) <= hub_degree) graph_.for_neighbours(queue[next], reach);
      }
    }
    std::ranges::copy(queue, nodes.begin());
  }

  const ModelGraph& graph_;
  bool searches_;
  std::vector<int> parts_;
  std::vector<int> seen_in_;
  int search_ = 0;
};

/// Of the nodes begin..end − 1. With `reorders`, those that meet another part come last in theirs,
/// so that the rest can be multiplied without a copy of the vector.
Deal deal_nodes(const Bisection& bisection, Index begin, Index end, int parts, bool reorders) {
  Deal deal{{}, std::vector<Index>(parts)};
  for (Index node = begin; node < end; ++node) ++deal.shares[bisection.part(node)];
  if (!reorders) return deal;
  std::vector<Index> next(parts);
  std::exclusive_scan(deal.shares.begin(), deal.shares.end(), next.begin(), 0);
  deal.origins.resize(end - begin);
  std::vector<Index> rim;
  const auto place = [&](Index node) { deal.origins[next[bisection.part(node)]++] = node - begin; };
  for (Index node = begin; node < end; ++node)
    bisection.foreign_neighbours(node) > 0 ? rim.push_back(node) : place(node);
  std::ranges::for_each(rim, place);
  return deal;
}

}  // namespace

std::vector<double> Deal::to_places(std::vector<double> values) const {
  if (values.size() != origins.size()) return values;
  std::vector<double> result(values.size());
  for (std::size_t k = 0; k < origins.size(); ++k) result[k] = values[origins[k]];
  return result;
}

std::vector<double> Deal::to_model(std::vector<double> values) const {
  if (values.size() != origins.size()) return values;
  std::vector<double> result(values.size());
  for (std::size_t k = 0; k < origins.size(); ++k) result[origins[k]] = values[k];
  return result;
}

Partition partition_graph(const CompressedMatrix& q, const CompressedMatrix& a, int parts) {
  const ModelGraph graph(q, a);
  const Bisection in_order(graph, parts, false);
  const Bisection searched(graph, parts, true);
  const bool reorders = least_cut_gain * searched.cut() < in_order.cut();
  const Bisection& best = reorders ? searched : in_order;
  return {deal_nodes(best, 0, graph.variables(), parts, reorders),
          deal_nodes(best, graph.variables(), graph.size(), parts, reorders)};
}

}  // namespace reschur
