#include <amd.h>

#include <algorithm>
#include <limits>

#include "ordering/orders.hpp"
#include "reschur/core/large_array.hpp"

namespace reschur {
namespace {

/// `routine` is amd_2 for indices of type Int, which works in place on lists like the graph's.
template <class Int, class Routine>
std::vector<Index> run_amd(const Graph& graph, std::size_t room, Routine routine) {
  const LargeArray<Int> lists = make_large_array<Int>(room);
  std::ranges::copy(graph.neighbours, lists.get());
  enum Array { starts, lengths, weights, next, order, heads, elements, degrees, marks, arrays };
  std::vector<Int> storage(std::size_t{arrays} * graph.size());
  const auto array = [&](std::size_t which) { return &storage[which * graph.size()]; };
  for (Index node = 0; node < graph.size(); ++node) {
    array(starts)[node] = static_cast<Int>(graph.starts[node]);
    array(lengths)[node] = static_cast<Int>(graph.neighbours_of(node).size());
  }
  routine(graph.size(), array(starts), lists.get(), array(lengths), static_cast<Int>(room),
          static_cast<Int>(graph.neighbours.size()), array(weights), array(next), array(order),
          array(heads), array(elements), array(degrees), array(marks), nullptr, nullptr);
  return {array(order), array(order) + graph.size()};
}

}  // namespace

std::vector<Index> order_by_minimum_degree(const Graph& graph) {
  // AMD's manual asks for a fifth more, and one for each node.
  const std::size_t room = graph.neighbours.size() + graph.neighbours.size() / 5 + graph.size();
  return room < std::numeric_limits<int>::max() ? run_amd<int>(graph, room, amd_2)
                                                : run_amd<SuiteSparse_long>(graph, room, amd_l2);
}

}  // namespace reschur
