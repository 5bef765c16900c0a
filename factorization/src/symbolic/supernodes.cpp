#include "symbolic/supernodes.hpp"

#include <algorithm>

namespace reschur {
namespace {

// Costs in one interior point iteration, which has a factorisation and about three solves. They are
// in nanoseconds, and empirical.

/// A group's own, each of its rows below it, and each entry of the update that it passes on.
constexpr double group_cost = 100;
constexpr double row_cost = 6;
constexpr double update_entry_cost = 0.4;
/// Updates of more rows are not made entry by entry, and save no more than this many would.
constexpr double most_update_rows = 300;
/// A stored zero's, and for each row of its column.
constexpr double zero_cost = 12;
constexpr double zero_row_cost = 0.07;
/// Beyond a few, zeros are at most this share of a group's entries. That bounds the memory.
constexpr double few_zeros = 200;
constexpr double most_zero_share = 0.2;

struct Group {
  double width = 1;
  double zeros = 0;
};

/// For each column, if it joins its parent's group.
std::vector<bool> choose_merges(const EliminationTree& tree, const std::vector<bool>& leads_pair) {
  std::vector<bool> joins(tree.size());
  std::vector<Group> groups(tree.size());
  std::vector<Index> firsts(tree.size());
  const auto is_tied = [&](Index k) { return !leads_pair.empty() && leads_pair[k]; };
  for (Index k = 0; k < tree.size(); ++k) {
    Group& group = groups[k];
    const auto consider = [&](Index child) {
      const double rows = tree.counts[child] - 1;
      const double height = group.width + tree.counts[k] - 1;
      const double added = groups[child].width * (height - rows);
      const Group merged{group.width + groups[child].width,
                         group.zeros + groups[child].zeros + added};
      const double saved =
          group_cost + rows * (row_cost + update_entry_cost * std::min(rows, most_update_rows));
      const double entries = merged.width * (tree.counts[k] + (merged.width - 1) / 2);
      joins[child] = is_tied(child) || added == 0 ||
                     (added * (zero_cost + zero_row_cost * height) < saved &&
                      merged.zeros <= few_zeros + most_zero_share * entries);
      if (joins[child]) group = merged;
    };
    // The child with the most rows adds the fewest zeros, and goes first.
    Index tallest = -1;
    Index child = k - 1;
    for (; child >= 0 && tree.parents[child] == k; child = firsts[child] - 1) {
      if (tallest < 0 || (!is_tied(tallest) && tree.counts[child] > tree.counts[tallest]))
        tallest = child;
    }
    firsts[k] = child + 1;
    if (tallest >= 0) consider(tallest);
    for (child = k - 1; child >= firsts[k]; child = firsts[child] - 1) {
      if (child != tallest) consider(child);
    }
  }
  return joins;
}

}  // namespace

Supernodes::Supernodes(const EliminationTree& tree, const std::vector<bool>& leads_pair)
    : order(tree.size()) {
  const std::vector<bool> joins = choose_merges(tree, leads_pair);
  // A group goes by its last column.
  std::vector<Index> group_of(tree.size());
  for (Index k = tree.size() - 1; k >= 0; --k) {
    group_of[k] = joins[k] ? group_of[tree.parents[k]] : k;
  }
  struct Subtree {
    Index size = 1;
    Index width = 0;
    Index largest_branch = -1;
    /// Of its range, and of the parts of that which its branches and its own columns have left.
    Index begin = 0;
    Index branches_end = 0;
    Index columns_end = 0;
  };
  std::vector<Subtree> subtrees(tree.size());
  for (Index k = 0; k < tree.size(); ++k) {
    ++subtrees[group_of[k]].width;
    if (tree.parents[k] < 0) continue;
    subtrees[tree.parents[k]].size += subtrees[k].size;
    Index& largest = subtrees[group_of[tree.parents[k]]].largest_branch;
    if (!joins[k] && (largest < 0 || subtrees[k].size > subtrees[largest].size)) largest = k;
  }
  std::vector<bool> begins_group(tree.size());
  Subtree forest{.branches_end = tree.size()};
  for (Index k = tree.size() - 1; k >= 0; --k) {
    Subtree& own = subtrees[group_of[k]];
    if (!joins[k]) {
      Subtree& above = tree.parents[k] < 0 ? forest : subtrees[group_of[tree.parents[k]]];
      own.begin = above.largest_branch == k ? above.begin : (above.branches_end -= own.size);
      own.columns_end = own.begin + own.size;
      own.branches_end = own.columns_end - own.width;
      begins_group[own.branches_end] = true;
    }
    order[--own.columns_end] = tree.order[k];
  }
  for (Index k = 0; k < tree.size(); ++k) {
    if (begins_group[k]) starts.push_back(k);
  }
  starts.push_back(tree.size());
}

}  // namespace reschur
