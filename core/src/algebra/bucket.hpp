#pragma once

#include <numeric>

#include "reschur/core/compressed.hpp"

namespace reschur {

/// Counting sort. `entries(put)` calls put(line, index, value) for each of `count` entries.
template <class Entries>
CompressedMatrix bucket(Index lines, std::size_t count, Entries entries) {
  CompressedMatrix result = allocate_matrix(lines, count);
  entries([&](Index line, Index, double) { ++result.starts[line + 1]; });
  std::partial_sum(result.starts.begin(), result.starts.end(), result.starts.begin());
  std::vector<Index> next = result.starts;
  entries([&](Index line, Index index, double value) {
    result.indices[next[line]] = index;
    result.values[next[line]++] = value;
  });
  return result;
}

}  // namespace reschur
