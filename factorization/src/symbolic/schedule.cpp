#include "symbolic/schedule.hpp"

#include <algorithm>
#include <numeric>
#include <set>

namespace reschur {
namespace {

/// A subtree below a thread's share over this cannot upset the balance by more than 2 %.
constexpr int small_subtrees_per_thread = 50;
/// Threads that share a node wait for each other, and leave a part of it to one.
constexpr double shared_efficiency = 0.5;

/// The subtrees that are left as nodes move to the top, each time the root of the largest.
class Splitter {
 public:
  Splitter(std::span<const Index> parents, std::span<const double> work, int threads)
      : below(work.begin(), work.end()), firsts(parents.size()), threads_(threads) {
    std::iota(firsts.begin(), firsts.end(), 0);
    for (Index k = 0; k < std::ssize(parents); ++k) {
      total += work[k];
      if (parents[k] < 0) continue;
      below[parents[k]] += below[k];
      firsts[parents[k]] = std::min(firsts[parents[k]], firsts[k]);
    }
    small = total / (small_subtrees_per_thread * threads);
    add_trees(0, static_cast<Index>(parents.size()));
  }

  bool can_split() const { return !large_.empty(); }
  Index split(std::span<const double> work) {
    const Index root = large_.extract(large_.begin()).value().second;
    total -= work[root];
    add_trees(firsts[root], root);
    return root;
  }

  /// If the large ones go to the idlest thread in turn, and the small ones fill the gaps.
  double longest_load() const {
    std::vector<double> loads(threads_);
    for (const auto& [work, root] : large_) *std::ranges::min_element(loads) += work;
    return std::max(std::ranges::max(loads), total / threads_);
  }

  /// Of each node's subtree.
  std::vector<double> below;
  std::vector<Index> firsts;
  double total = 0;
  double small = 0;

 private:
  void add_trees(Index begin, Index end) {
    for (Index root = end - 1; root >= begin; root = firsts[root] - 1) {
      if (below[root] > small) large_.emplace(below[root], root);
    }
  }

  int threads_;
  std::set<std::pair<double, Index>, std::greater<>> large_;
};

}  // namespace

Schedule::Schedule(std::span<const Index> parents, std::span<const double> work, int threads,
                   double least_shared)
    : subtrees(threads) {
  const auto count = static_cast<Index>(parents.size());
  if (threads == 1) {
    subtrees[0].push_back({0, count});
    return;
  }
  // The top grows for as long as that may still shorten the whole.
  Splitter splitter(parents, work, threads);
  double shortest = splitter.longest_load();
  double total = splitter.total;
  std::size_t best_size = 0;
  for (double top_time = 0;
       splitter.can_split() && top_time + splitter.total / threads < shortest;) {
    const double own = work[top.emplace_back(splitter.split(work))];
    top_time += own < least_shared ? own : own / (1 + shared_efficiency * (threads - 1));
    if (const double time = top_time + splitter.longest_load(); time < shortest) {
      shortest = time;
      total = splitter.total;
      best_size = top.size();
    }
  }
  top.resize(best_size);
  std::ranges::sort(top);

  std::vector<Index> roots;
  std::vector<Index> large;
  auto above = top.rbegin();
  for (Index k = count - 1; k >= 0;) {
    if (above != top.rend() && *above == k) {
      ++above;
      --k;
      continue;
    }
    (splitter.below[k] > splitter.small ? large : roots).push_back(k);
    k = splitter.firsts[k] - 1;
  }
  std::vector<double> loads(threads);
  const auto give = [&](Index root, std::ptrdiff_t thread) {
    loads[thread] += splitter.below[root];
    std::vector<Range>& own = subtrees[thread];
    if (own.empty() || own.back().begin != root + 1) own.push_back({0, root + 1});
    own.back().begin = splitter.firsts[root];
  };
  std::ranges::stable_sort(large, std::greater(), [&](Index k) { return splitter.below[k]; });
  for (const Index root : large) give(root, std::ranges::min_element(loads) - loads.begin());
  // Small subtrees stay with their neighbours in memory.
  for (int thread = 0; const Index root : roots) {
    while (thread + 1 < threads && loads[thread] >= total / threads) ++thread;
    give(root, thread);
  }
  for (auto& ranges : subtrees) std::ranges::sort(ranges, {}, &Range::begin);
}

}  // namespace reschur
