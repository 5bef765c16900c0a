#pragma once

#include <vector>

namespace reschur {

using Index = int;

/// A sparse matrix as a list of lines, which are its columns (CSC) or its rows (CSR). Line k has
/// values[p] at position indices[p], for starts[k] <= p < starts[k + 1]. Positions count from 0.
struct CompressedMatrix {
  std::vector<Index> starts{0};
  std::vector<Index> indices;
  std::vector<double> values;

  Index lines() const { return static_cast<Index>(starts.size()) - 1; }
  Index entries() const { return static_cast<Index>(indices.size()); }
  Index length(Index line) const { return starts[line + 1] - starts[line]; }

  /// Adds an entry to the line under construction.
  void append(Index index, double value) {
    indices.push_back(index);
    values.push_back(value);
  }
  /// Completes the line under construction.
  void end_line() { starts.push_back(entries()); }

  bool operator==(const CompressedMatrix&) const = default;
};

}  // namespace reschur
