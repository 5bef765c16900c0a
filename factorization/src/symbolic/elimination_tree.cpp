#include "symbolic/elimination_tree.hpp"

#include <numeric>
#include <utility>

namespace reschur {
namespace {

/// Liu (1986): row k adopts the roots of the subtrees that its entries lie in.
std::vector<Index> find_parents(const SparseGraph& graph, std::span<const Index> order) {
  const std::vector<Index> places = places_in(order);
  std::vector<Index> parents(order.size(), -1);
  std::vector<Index> shortcuts(order.size());
  for (Index k = 0; k < graph.size(); ++k) {
    shortcuts[k] = k;
    for (const Index neighbour : graph.neighbours_of(order[k])) {
      for (Index j = places[neighbour]; j < k;) {
        const Index above = std::exchange(shortcuts[j], k);
        if (above == j) parents[j] = k;
        j = above == j ? k : above;
      }
    }
  }
  return parents;
}

/// Gilbert, Ng and Peyton (1994). Row i of the factor is a subtree with the root i. It adds one to
/// each of its leaves, and takes one from where two successive leaves' paths meet and from i's
/// parent. A column's count is then the sum over the tree below it, which begins at `firsts`.
std::vector<Index> count_columns(const SparseGraph& graph, const EliminationTree& tree,
                                 const std::vector<Index>& firsts) {
  const std::vector<Index> places = places_in(tree.order);
  std::vector<Index> counts(tree.size());
  std::vector<Index> latest_leaves(tree.size(), -1);
  // Leads from a finished column to its lowest unfinished ancestor.
  std::vector<Index> links(tree.size());
  std::iota(links.begin(), links.end(), 0);
  for (Index k = 0; k < tree.size(); ++k) {
    Index count = firsts[k] == k ? 1 : 0;
    for (const Index neighbour : graph.neighbours_of(tree.order[k])) {
      const Index row = places[neighbour];
      if (row < k || latest_leaves[row] >= firsts[k]) continue;
      ++count;
      Index meeting = std::exchange(latest_leaves[row], k);
      if (meeting < 0) continue;
      while (links[meeting] != meeting) meeting = links[meeting] = links[links[meeting]];
      --counts[meeting];
    }
    counts[k] += count;
    if (const Index parent = tree.parents[k]; parent >= 0) {
      links[k] = parent;
      counts[parent] += counts[k] - 1;
    }
  }
  return counts;
}

}  // namespace

std::vector<Index> places_in(std::span<const Index> order) {
  std::vector<Index> places(order.size());
  for (Index k = 0; k < std::ssize(order); ++k) places[order[k]] = k;
  return places;
}

EliminationTree::EliminationTree(const SparseGraph& graph, std::span<const Index> given)
    : order(given.size()), parents(given.size()) {
  const std::vector<Index> given_parents = find_parents(graph, given);
  std::vector<Index> sizes(size(), 1);
  for (Index k = 0; k < size(); ++k) {
    if (given_parents[k] >= 0) sizes[given_parents[k]] += sizes[k];
  }
  // Each subtree takes the end of what is left of its parent's range.
  std::vector<Index> moved_to(size());
  std::vector<Index> free_ends(size());
  std::vector<Index> firsts(size());
  for (Index k = size() - 1, forest_end = size(); k >= 0; --k) {
    const Index parent = given_parents[k];
    Index& end = parent < 0 ? forest_end : free_ends[parent];
    const Index place = moved_to[k] = free_ends[k] = end - 1;
    firsts[place] = end -= sizes[k];
    order[place] = given[k];
    parents[place] = parent < 0 ? -1 : moved_to[parent];
  }
  counts = count_columns(graph, *this, firsts);
  for (const double count : counts) {
    entries += count;
    flops += count * count;
  }
}

}  // namespace reschur
