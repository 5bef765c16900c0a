#include "reschur/factorization/fill_guess.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

namespace reschur {
namespace {

/// A node is dense from five times the root of their number (half of AMD's threshold), and from 50.
constexpr double dense_node_factor = 5;
constexpr Index least_dense_degree = 50;
/// Nested dissection of a mesh costs about this many dense factors of its widest level, in two
/// dimensions as in three.
constexpr double dissection_factor = 20;
/// A second search sets aside this share of the widest level's size, in nodes of the highest
/// degree.
constexpr double hub_share = 0.25;
/// A hub has at least this many times the mean degree.
constexpr double hub_over_mean = 4;
/// It is worth its time if the first guess has this many flops for each edge.
constexpr double heavy_flops_per_edge = 1000;

double dense_flops(double order) { return order * order * order / 3; }

/// Eliminating the levels of a search from the last to the first leaves a dense front for each
/// connected part of what has been eliminated. A tree, or blocks that hang from a few nodes, thus
/// come out cheap however wide their levels are.
class LevelSearch {
 public:
  explicit LevelSearch(const KktGraph& graph)
      : graph_(graph),
        variables_((graph.q != nullptr ? graph.q : graph.a_transposed)->lines()),
        nodes_(variables_ + (graph.a != nullptr ? graph.a->lines() : 0)),
        degrees_(nodes_) {
    for (Index node = 0; node < nodes_; ++node) {
      for_lists(node, [&](const CompressedMatrix& lists, Index line, Index) {
        degrees_[node] += lists.length(line);
      });
    }
  }

  const std::vector<Index>& degrees() const { return degrees_; }
  double widest() const { return widest_; }

  /// Nodes of a higher degree are left to the end, as orderings do.
  double flops(Index most_degree) {
    levels_.assign(nodes_, unseen);
    parents_.resize(nodes_);
    std::iota(parents_.begin(), parents_.end(), 0);
    widths_.assign(nodes_, 0);
    double hubs = 0;
    for (Index node = 0; node < nodes_; ++node) {
      if (degrees_[node] <= most_degree) continue;
      levels_[node] = set_aside;
      ++hubs;
    }
    widest_ = 0;
    double total = 0;
    for (Index start = 0; start < nodes_; ++start) {
      if (levels_[start] == unseen) total += component_flops(start);
    }
    // They are in the largest front at least.
    return total - dense_flops(widest_) + dense_flops(widest_ + hubs);
  }

 private:
  static constexpr Index unseen = -1;
  static constexpr Index set_aside = -2;

  bool is_kept(Index node) const {
    return node < variables_ ? graph_.keeps_variables : graph_.keeps_rows;
  }

  template <class Visit>
  void for_lists(Index node, Visit visit) const {
    if (node >= variables_) return visit(*graph_.a, node - variables_, 0);
    if (graph_.q != nullptr) visit(*graph_.q, node, 0);
    if (graph_.a != nullptr) visit(*graph_.a_transposed, node, variables_);
  }

  template <class Visit>
  void for_neighbours(Index node, Visit visit) const {
    for_lists(node, [&](const CompressedMatrix& lists, Index line, Index offset) {
      for (Index p = lists.starts[line]; p < lists.starts[line + 1]; ++p) {
        visit(offset + lists.indices[p]);
      }
    });
  }

  Index root(Index node) {
    while (parents_[node] != node) node = parents_[node] = parents_[parents_[node]];
    return node;
  }

  double component_flops(Index start) {
    queue_.assign(1, start);
    levels_[start] = 0;
    for (std::size_t k = 0; k < queue_.size(); ++k) {
      const Index next_level = levels_[queue_[k]] + 1;
      for_neighbours(queue_[k], [&](Index other) {
        if (levels_[other] != unseen) return;
        levels_[other] = next_level;
        queue_.push_back(other);
      });
    }
    double total = 0;
    double widest = 0;
    for (auto end = queue_.end(), begin = end; end != queue_.begin(); end = begin) {
      const Index level = levels_[*std::prev(end)];
      while (begin != queue_.begin() && levels_[*std::prev(begin)] == level) --begin;
      std::for_each(begin, end, [&](Index node) {
        Index own = root(node);
        for_neighbours(node, [&](Index other) {
          // Nodes that are not kept have been eliminated from the start.
          if (levels_[other] >= level || (levels_[other] >= 0 && !is_kept(other)))
            own = parents_[own] = root(other);
        });
      });
      std::for_each(begin, end, [&](Index node) {
        widths_[root(node)] += is_kept(node) && degrees_[node] > 1 ? 1 : 0;
      });
      std::for_each(begin, end, [&](Index node) {
        const double width = std::exchange(widths_[root(node)], 0);
        total += dense_flops(width);
        widest = std::max(widest, width);
      });
    }
    widest_ = std::max(widest_, widest);
    return std::min(total, dissection_factor * dense_flops(widest));
  }

  const KktGraph& graph_;
  Index variables_;
  Index nodes_;
  std::vector<Index> degrees_;
  std::vector<Index> levels_;
  std::vector<Index> queue_;
  /// A forest, with a tree for each connected part.
  std::vector<Index> parents_;
  std::vector<Index> widths_;
  double widest_ = 0;
};

}  // namespace

double guess_factor_flops(const KktGraph& graph) {
  LevelSearch search(graph);
  std::vector<Index> degrees = search.degrees();
  const Index dense = std::max(least_dense_degree,
                               static_cast<Index>(dense_node_factor * std::sqrt(degrees.size())));
  const double first = search.flops(dense);
  const double edges = std::accumulate(degrees.begin(), degrees.end(), 0.0);
  if (first <= heavy_flops_per_edge * edges) return first;
  // A few hubs can make all levels wide, and yet separate the rest.
  const double hubs = hub_share * search.widest();
  const auto last_hub = degrees.begin() + static_cast<Index>(hubs);
  std::ranges::nth_element(degrees, last_hub, std::greater());
  const Index cut = std::max(
      *last_hub, static_cast<Index>(hub_over_mean * edges / static_cast<double>(degrees.size())));
  const auto is_new_hub = [&](Index degree) { return degree > cut && degree <= dense; };
  return std::any_of(degrees.begin(), last_hub, is_new_hub) ? std::min(first, search.flops(cut))
                                                            : first;
}

}  // namespace reschur
