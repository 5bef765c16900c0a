#pragma once

// Fill-reducing orders. Each lists the nodes in the order of their elimination.

#include <vector>

#include "ordering/graph.hpp"

namespace reschur {

std::vector<Index> order_by_minimum_degree(const Graph& graph);

/// By METIS. Empty if that fails.
std::vector<Index> order_by_dissection(const Graph& graph);

}  // namespace reschur
