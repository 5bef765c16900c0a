#pragma once

#include <span>
#include <vector>

#include "reschur/core/compressed_matrix.hpp"

namespace reschur {

/// A fixed division of a postordered forest among threads, so that results repeat exactly.
struct Schedule {
  /// The nodes begin..end − 1, which depend on no others.
  struct Range {
    Index begin;
    Index end;
  };

  /// A root's parent is −1. Above the subtrees, threads share each node that has at least the work
  /// `least_shared`.
  Schedule(std::span<const Index> parents, std::span<const double> work, int threads,
           double least_shared);
  int threads() const { return static_cast<int>(subtrees.size()); }

  /// For each thread, ascending.
  std::vector<std::vector<Range>> subtrees;
  /// The nodes above the subtrees, ascending.
  std::vector<Index> top;
};

}  // namespace reschur
