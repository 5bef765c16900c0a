#pragma once

// Fill-reducing orders: the node that is eliminated k-th, for each k. Each function calls `poll`
// often, which may throw.

#include "ordering/graph.hpp"
#include "reschur/core/stopping.hpp"

namespace reschur {

/// The nodes whose many neighbours would take most of an ordering's time, and that are few enough
/// to go last as a dense block.
std::vector<Index> find_hubs(const SparseGraph& graph);

/// For nodes that go together, their fill counts over the root of their number, or over that
/// number. The first is the better on most graphs, and the second by up to a half on some meshes.
enum class FillScore { over_root, mean };

/// Greedy: next comes the node whose elimination is estimated to add the least fill. The nodes of
/// `last` follow all others in that order, and the hubs follow those.
std::vector<Index> order_by_least_fill(const SparseGraph& graph, const Poll& poll,
                                       std::span<const Index> last = {},
                                       FillScore score = FillScore::over_root);

/// Nested dissection with METIS's separators. Empty if METIS fails.
std::vector<Index> order_by_dissection(const SparseGraph& graph, const Poll& poll);

/// If the entries nearly fill a band or blocks along the diagonal, outside which nothing fills in.
bool is_in_order(const CompressedMatrix& lower);

}  // namespace reschur
