// METIS finds one separator at a time. Its own recursion could not be stopped, would take over the
// host's SIGTERM and SIGABRT, and spends most of its time on small parts that hold few of the
// flops.

#include <metis.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <numeric>
#include <utility>

#include "ordering/orders.hpp"
#include "reschur/core/host/guest.hpp"

namespace reschur {
namespace {

/// A part is left to the greedy order once it has this share of the nodes, or this many.
constexpr double leaf_share = 1.0 / 50;
constexpr Index least_split = 200;

/// METIS raises SIGABRT if memory runs out, so twice its usual need is tried first. That is about
/// ten indices for each edge and fifty for each node.
bool has_room_for_metis(std::size_t nodes, std::size_t edges) {
  void* volatile trial = std::malloc(2 * (10 * edges + 50 * nodes) * sizeof(idx_t));
  const bool has_room = trial != nullptr;
  std::free(trial);
  return has_room;
}

class Dissection {
 public:
  Dissection(const SparseGraph& graph, const Poll& poll)
      : graph_(graph), poll_(poll), next_twin_(graph.size(), -1), places_(graph.size(), -1) {}

  /// The separators, each after those of its parts. False if METIS fails.
  bool run() {
    std::vector<Index> nodes = join_twins();
    least_size_ = std::max<double>(least_split, leaf_share * static_cast<double>(nodes.size()));
    return split(std::move(nodes));
  }

  std::vector<Index> separators;

 private:
  /// Neighbours with the same other neighbours, such as the unknowns of one mesh point, count as
  /// one heavier node. Returns the first of each such group, without the hubs.
  std::vector<Index> join_twins() {
    weights_.assign(graph_.size(), 1);
    for (const Index hub : find_hubs(graph_)) weights_[hub] = 0;
    std::vector<std::size_t> sums(graph_.size());
    for (Index i = 0; i < graph_.size(); ++i) {
      const auto others = graph_.neighbours_of(i);
      sums[i] = std::accumulate(others.begin(), others.end(), static_cast<std::size_t>(i));
    }
    std::vector<Index> marks(graph_.size(), -1);
    std::vector<Index> firsts;
    for (Index i = 0; i < graph_.size(); ++i) {
      if (weights_[i] == 0) continue;
      firsts.push_back(i);
      const auto own = graph_.neighbours_of(i);
      for (const Index j : own) {
        if (j < i || sums[j] != sums[i] || weights_[j] == 0) continue;
        for (std::size_t p = 0; p < own.size() && marks[i] != i; ++p) marks[own[p]] = i;
        marks[i] = i;
        const auto others = graph_.neighbours_of(j);
        if (others.size() != own.size() ||
            !std::ranges::all_of(others, [&](Index k) { return marks[k] == i; })) {
          continue;
        }
        weights_[i] += std::exchange(weights_[j], 0);
        next_twin_[j] = std::exchange(next_twin_[i], j);
      }
    }
    return firsts;
  }

  /// 0 or 1 for each node's part, and 2 for the separator. Empty if METIS fails.
  std::vector<idx_t> bisect(const std::vector<Index>& nodes) {
    for (Index k = 0; k < std::ssize(nodes); ++k) places_[nodes[k]] = k;
    std::vector<idx_t> starts{0};
    std::vector<idx_t> rows;
    std::vector<idx_t> weights;
    for (const Index i : nodes) {
      for (const Index other : graph_.neighbours_of(i)) {
        if (places_[other] >= 0) rows.push_back(places_[other]);
      }
      starts.push_back(static_cast<idx_t>(rows.size()));
      weights.push_back(weights_[i]);
    }
    for (const Index i : nodes) places_[i] = -1;
    std::vector<idx_t> sides(nodes.size());
    if (rows.empty()) return sides;
    if (!has_room_for_metis(nodes.size(), rows.size())) return {};
    auto count = static_cast<idx_t>(nodes.size());
    idx_t separator_weight = 0;
    const OwnRandomState for_metis;
    if (METIS_ComputeVertexSeparator(&count, starts.data(), rows.data(), weights.data(), nullptr,
                                     &separator_weight, sides.data()) != METIS_OK)
      sides.clear();
    return sides;
  }

  bool split(std::vector<Index> nodes) {
    if (static_cast<double>(nodes.size()) <= least_size_) return true;
    poll_();
    const std::vector<idx_t> sides = bisect(nodes);
    if (sides.empty()) return false;
    std::array<std::vector<Index>, 3> parts;
    for (std::size_t k = 0; k < nodes.size(); ++k) parts[sides[k]].push_back(nodes[k]);
    if (parts[0].empty() || parts[1].empty()) return true;
    nodes = {};
    if (!split(std::move(parts[0])) || !split(std::move(parts[1]))) return false;
    for (const Index first : parts[2]) {
      for (Index i = first; i >= 0; i = next_twin_[i]) separators.push_back(i);
    }
    return true;
  }

  const SparseGraph& graph_;
  const Poll& poll_;
  std::vector<Index> weights_;
  std::vector<Index> next_twin_;
  /// Among the nodes of the part at hand, or −1.
  std::vector<Index> places_;
  double least_size_ = 0;
};

}  // namespace

std::vector<Index> order_by_dissection(const SparseGraph& graph, const Poll& poll) {
  Dissection dissection(graph, poll);
  if (!dissection.run()) return {};
  return order_by_least_fill(graph, poll, dissection.separators);
}

}  // namespace reschur
