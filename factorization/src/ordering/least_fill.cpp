// Elimination on a quotient graph, with the approximate degrees of Amestoy, Davis and Duff (1996),
// and as the score the approximate fill of Rothberg and Eisenstat (1998). An eliminated node
// becomes an *element*, which stands for the clique of its neighbours.
//
// AMD reads a node's whole list whenever a neighbour goes, which is quadratic in a hub's degree.
// Here the hubs are not in the graph: each node has a bit for each hub that it has come to be
// joined to.

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <utility>

#include "ordering/orders.hpp"
#include "reschur/core/large_array.hpp"

namespace reschur {
namespace {

/// With this many times the root of the nodes' number, a node is a hub in any case, as in AMD.
constexpr double sure_hub_factor = 10;
/// Others need this degree and this multiple of the mean. Their dense block may cost so many flops
/// for each edge.
constexpr double least_hub_degree = 200;
constexpr double least_hub_ratio = 20;
constexpr double hub_flops_per_edge = 30;
/// Entries read between polls, which is about a millisecond.
constexpr std::size_t polled_entries = 100000;
/// Scores up to 2 to this power have a bucket each, and each further doubling has as many.
constexpr int bucket_bits = 6;

/// Where there are more hubs than bits, neighbours share one.
struct HubSet {
  static constexpr int bits = 128;
  void add(int bit) { words[bit / (bits / 2)] |= std::uint64_t{1} << bit % (bits / 2); }
  HubSet operator|(HubSet other) const {
    return {{words[0] | other.words[0], words[1] | other.words[1]}};
  }
  bool operator==(const HubSet&) const = default;
  int size() const { return std::popcount(words[0]) + std::popcount(words[1]); }
  std::array<std::uint64_t, 2> words{};
};

class Elimination {
 public:
  Elimination(const SparseGraph& graph, std::span<const Index> last, FillScore score)
      : score_(score),
        size_(graph.size()),
        hubs_(find_hubs(graph)),
        hash_heads_(std::bit_ceil(1U + size_), -1) {
    reserve_large(nodes_, size_);
    nodes_.resize(size_);
    next_member_.assign(size_, -1);
    order_.reserve(size_);
    if (!hubs_.empty()) hub_sets_.resize(size_);
    hubs_per_bit_ = static_cast<Index>((hubs_.size() + HubSet::bits - 1) / HubSet::bits);
    for (std::size_t k = 0; k < hubs_.size(); ++k) {
      nodes_[hubs_[k]].weight = 0;
      for (const Index other : graph.neighbours_of(hubs_[k]))
        hub_sets_[other].add(static_cast<int>(k / hubs_per_bit_));
    }
    for (const Index node : last) nodes_[node].is_held = true;
    make_room(graph.neighbours.size());
    buckets_.assign(bucket_of(1.0 * size_ * size_) + 1, -1);
    for (Index i = 0; i < size_; ++i) {
      Node& node = nodes_[i];
      if (node.weight == 0) continue;
      node.list = free_;
      node.last_member = i;
      for (const Index other : graph.neighbours_of(i)) {
        *free_ = other;
        free_ += hubs_.empty() || nodes_[other].weight > 0 ? 1 : 0;
      }
      node.degree = node.length = static_cast<Index>(free_ - node.list);
      ++remaining_;
      enqueue(i, 0);
    }
  }

  std::vector<Index> run(const Poll& poll, std::span<const Index> last) {
    for (;;) {
      while (least_bucket_ < std::ssize(buckets_) && buckets_[least_bucket_] < 0) ++least_bucket_;
      if (least_bucket_ == std::ssize(buckets_)) break;
      eliminate(buckets_[least_bucket_]);
      if (entries_read_ < polled_entries) continue;
      entries_read_ = 0;
      poll();
    }
    order_.insert(order_.end(), last.begin(), last.end());
    order_.insert(order_.end(), hubs_.begin(), hubs_.end());
    return std::move(order_);
  }

 private:
  struct Node {
    /// A variable's has its elements first, and then variables. An element's has its variables.
    Index* list = nullptr;
    /// For an element, `stamp_` plus the weight of its variables outside the latest element, if it
    /// is at least `stamp_`. Zero once another has absorbed it.
    std::int64_t mark = 1;
    Index length = 0;
    Index elements = 0;
    /// The nodes that a variable stands for, negated while it is in the latest element. Else zero.
    Index weight = 1;
    /// The weight of its neighbours, without hubs. For a variable it is an upper bound.
    Index degree = 0;
    /// In its bucket; or, while it is in the latest element, among those with its hash.
    Index next = -1;
    Index previous = -1;
    Index bucket = 0;
    Index last_member = 0;
    bool is_held = false;
  };

  static Index bucket_of(double score) {
    constexpr float offset = 1 << bucket_bits;
    constexpr int dropped_bits = std::numeric_limits<float>::digits - 1 - bucket_bits;
    return (std::bit_cast<Index>(static_cast<float>(score) + offset) -
            std::bit_cast<Index>(offset)) >>
           dropped_bits;
  }

  /// `clique` is the weight of its neighbours that are joined to one another already.
  void enqueue(Index i, double clique) {
    Node& node = nodes_[i];
    if (node.is_held) return;
    const double degree = std::min<double>(node.degree + hub_weight(i), size_);
    const double fill = std::max(0.0, degree * (degree - 1) - clique * (clique - 1)) / 2;
    node.bucket =
        bucket_of(node.weight == 1
                      ? fill
                      : fill / (score_ == FillScore::mean ? node.weight : std::sqrt(node.weight)));
    node.previous = -1;
    node.next = std::exchange(buckets_[node.bucket], i);
    if (node.next >= 0) nodes_[node.next].previous = i;
    least_bucket_ = std::min(least_bucket_, node.bucket);
  }

  void dequeue(const Node& node) {
    if (node.is_held) return;
    (node.previous < 0 ? buckets_[node.bucket] : nodes_[node.previous].next) = node.next;
    if (node.next >= 0) nodes_[node.next].previous = node.previous;
  }

  Index hub_weight(Index i) const {
    return hubs_.empty() ? 0 : hubs_per_bit_ * hub_sets_[i].size();
  }

  /// Moves the lists that are still in use to a new pool, with room for so many more entries.
  void make_room(std::size_t entries) {
    std::size_t used = 0;
    for (const Node& node : nodes_) used += node.length;
    const std::size_t room = 2 * (used + entries) + size_ + 1;
    LargeArray<Index> pool = make_large_array<Index>(room);
    free_ = pool.get();
    end_ = free_ + room;
    for (Node& node : nodes_) {
      node.list = std::exchange(free_, std::copy_n(node.list, node.length, free_));
    }
    pool_ = std::move(pool);
  }

  void emit(Index i) {
    remaining_ -= std::abs(std::exchange(nodes_[i].weight, 0));
    for (; i >= 0; i = next_member_[i]) order_.push_back(i);
  }

  void eliminate(Index pivot) {
    Node& element = nodes_[pivot];
    dequeue(element);
    emit(pivot);
    form_element(element);
    const std::span<Index> members(element.list, element.length);
    for (const Index i : members) weigh_elements(nodes_[i]);
    for (const Index i : members) update_variable(i, pivot);
    stamp_ += size_ + 1;
    for (const Index i : members) merge_twins(i);
    element.length = 0;
    for (const Index i : members) {
      Node& node = nodes_[i];
      if (node.weight == 0) continue;
      node.weight = -node.weight;
      node.degree = std::min(node.degree + element.degree, remaining_) - node.weight;
      enqueue(i, element.degree - node.weight + hub_weight(pivot));
      element.list[element.length++] = i;
    }
  }

  /// Its variables are its own and its elements', which it absorbs.
  void form_element(Node& element) {
    if (end_ - free_ <= remaining_) make_room(remaining_);
    Index* const first = free_;
    element.degree = 0;
    const auto take = [&](const Index* begin, const Index* end) {
      for (const Index i : std::span(begin, end)) {
        Node& node = nodes_[i];
        if (node.weight <= 0) continue;
        element.degree += node.weight;
        node.weight = -node.weight;
        dequeue(node);
        *free_++ = i;
      }
    };
    for (const Index e : std::span(element.list, element.elements)) {
      Node& other = nodes_[e];
      take(other.list, other.list + other.length);
      other.mark = other.length = 0;
    }
    take(element.list + element.elements, element.list + element.length);
    element.list = first;
    element.length = static_cast<Index>(free_ - first);
    element.mark = 1;
  }

  void weigh_elements(const Node& variable) {
    for (const Index e : std::span(variable.list, variable.elements)) {
      Node& other = nodes_[e];
      const std::int64_t before = other.mark >= stamp_ ? other.mark : stamp_ + other.degree;
      other.mark = other.mark == 0 ? 0 : before + variable.weight;
    }
  }

  /// Drops from its list what the new element covers, and bounds its degree outside that.
  void update_variable(Index i, Index pivot) {
    Node& node = nodes_[i];
    entries_read_ += node.length;
    Index* const list = node.list;
    std::int64_t outside = 0;
    std::uint32_t hash = 0;
    Index kept = 0;
    const auto keep = [&](Index other, std::int64_t weight) {
      list[kept] = other;
      kept += weight > 0 ? 1 : 0;
      hash += weight > 0 ? other : 0;
      outside += weight > 0 ? weight : 0;
    };
    for (const Index e : std::span(list, node.elements)) {
      Node& other = nodes_[e];
      keep(e, other.mark - stamp_);
      if (other.mark == stamp_) other.mark = other.length = 0;
    }
    const Index elements = kept;
    for (Index p = node.elements; p < node.length; ++p) keep(list[p], nodes_[list[p]].weight);
    const bool adds_hubs =
        !hubs_.empty() && (hub_sets_[i] = hub_sets_[i] | hub_sets_[pivot]) != hub_sets_[pivot];
    if (kept == 0 && !adds_hubs && !node.is_held) {
      nodes_[pivot].degree += node.weight;
      node.length = 0;
      return emit(i);
    }
    // The pivot or one of its elements has left the list, so there is room.
    list[kept] = list[elements];
    list[elements] = list[0];
    list[0] = pivot;
    node.elements = elements + 1;
    node.length = kept + 1;
    node.degree = static_cast<Index>(std::min<std::int64_t>(node.degree, outside));
    // A short table for a small element stays in the cache.
    node.bucket = static_cast<Index>(
        hash &
        (std::min<std::size_t>(hash_heads_.size(), std::bit_ceil(8U * nodes_[pivot].length)) - 1));
    node.previous = static_cast<Index>(hash);
    node.next = std::exchange(hash_heads_[node.bucket], i);
  }

  /// Among the variables with i's hash, those with the same neighbours become one.
  void merge_twins(Index i) {
    if (nodes_[i].weight == 0) return;
    for (i = std::exchange(hash_heads_[nodes_[i].bucket], -1); i >= 0; i = nodes_[i].next) {
      Node& node = nodes_[i];
      bool is_marked = false;
      for (Index j = node.next; j >= 0 && node.weight != 0; j = nodes_[j].next) {
        Node& other = nodes_[j];
        if (other.previous != node.previous || other.weight == 0 || other.length != node.length ||
            other.is_held != node.is_held || (!hubs_.empty() && hub_sets_[i] != hub_sets_[j])) {
          continue;
        }
        for (Index p = 1; p < node.length && !is_marked; ++p) nodes_[node.list[p]].mark = stamp_;
        is_marked = true;
        if (!std::all_of(other.list + 1, other.list + other.length,
                         [&](Index k) { return nodes_[k].mark == stamp_; })) {
          continue;
        }
        node.weight += std::exchange(other.weight, 0);
        other.length = 0;
        next_member_[std::exchange(node.last_member, other.last_member)] = j;
      }
      stamp_ += is_marked ? 1 : 0;
    }
  }

  FillScore score_;
  Index size_;
  std::vector<Index> hubs_;
  Index hubs_per_bit_ = 1;
  std::vector<HubSet> hub_sets_;
  std::vector<Node> nodes_;
  /// Links the nodes that one variable stands for.
  std::vector<Index> next_member_;
  LargeArray<Index> pool_;
  Index* free_ = nullptr;
  Index* end_ = nullptr;
  std::vector<Index> buckets_;
  Index least_bucket_ = 0;
  std::vector<Index> hash_heads_;
  std::int64_t stamp_ = 2;
  /// The weight of all variables.
  Index remaining_ = 0;
  std::size_t entries_read_ = 0;
  std::vector<Index> order_;
};

}  // namespace

std::vector<Index> find_hubs(const SparseGraph& graph) {
  const auto edges = static_cast<double>(graph.neighbours.size());
  const auto degree = [&](Index i) { return static_cast<double>(graph.neighbours_of(i).size()); };
  const double sure = sure_hub_factor * std::sqrt(graph.size());
  const double least = std::min(
      sure, std::max(least_hub_degree, least_hub_ratio * edges / std::max(1, graph.size())));
  std::vector<Index> hubs;
  for (Index i = 0; i < graph.size(); ++i) {
    if (degree(i) > least) hubs.push_back(i);
  }
  // If only some could go last, the others would cost as much time as before.
  if (std::pow(hubs.size(), 3) / 3 > hub_flops_per_edge * edges)
    std::erase_if(hubs, [&](Index i) { return degree(i) <= sure; });
  return hubs;
}

std::vector<Index> order_by_least_fill(const SparseGraph& graph, const Poll& poll,
                                       std::span<const Index> last, FillScore score) {
  return Elimination(graph, last, score).run(poll, last);
}

}  // namespace reschur
