#pragma once

#include <functional>
#include <span>
#include <vector>

#include "backends/cholmod_handles.hpp"
#include "reschur/core/parallel.hpp"
#include "reschur/factorization/blas.hpp"

namespace reschur {

/// Neighbouring columns of a factor that share their rows, stored as one dense block.
/// Its first `width` rows are its own columns.
struct Panel {
  Index first;
  Index width;
  Index height;
  Index stride;
  std::size_t row_offset;
  std::size_t value_offset;
  Index parent;  ///< A later panel that must wait for this one; −1 at a root.

  template <class T>
  blas::Block<T> block(T* values) const {
    return {values + value_offset, height, width, stride};
  }
};

/// The pattern of a supernodal factor, with wide supernodes cut into panels. That bounds the
/// serial work on diagonal blocks, and the storage wasted above them.
struct Panels {
  /// Wide enough for matrix products to run near their peak rate.
  static constexpr Index max_width = 256;

  enum class Storage {
    packed,   ///< Each panel follows the one before.
    cholmod,  ///< The offsets point into CHOLMOD's own values.
  };
  /// No panel ends with a column that `leads_pair` marks.
  Panels(const cholmod_factor& supernodal, Storage storage,
         const std::vector<bool>& leads_pair = {});

  std::span<const Index> rows_of(const Panel& panel) const {
    return std::span(rows).subspan(panel.row_offset, panel.height);
  }

  std::vector<Index> order;
  std::vector<Panel> list;
  std::vector<Index> rows;
  std::vector<Index> panel_of_column;
  std::size_t value_count = 0;
  Index max_height = 0;
};

/// A fixed division of the panels among threads, so that results repeat exactly.
struct Schedule {
  /// The panels begin..end − 1, which depend on no others.
  struct Subtree {
    Index begin;
    Index end;
  };

  Schedule(const Panels& panels, int threads, const std::function<double(const Panel&)>& weight);
  int threads() const { return static_cast<int>(subtrees.size()); }

  /// For each thread.
  std::vector<std::vector<Subtree>> subtrees;
  /// The panels above the subtrees, ascending. Threads share the work within each.
  std::vector<Index> top;
};

}  // namespace reschur
