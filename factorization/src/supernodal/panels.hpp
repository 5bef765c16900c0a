#pragma once

#include <span>
#include <vector>

#include "reschur/core/compressed_matrix.hpp"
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

  Panels() = default;

  // To build them: cut() each supernode in turn, then complete() each, and last pack().

  explicit Panels(std::vector<Index> column_order);
  /// For the columns begin..end − 1. No panel ends with a column that `leads_pair` marks.
  void cut(Index begin, Index end, const std::vector<bool>& leads_pair);
  /// The supernode has the panels head..tail, and `height` rows at that offset.
  void complete(Index head, Index tail, std::size_t row_offset, Index height);
  /// Lets each panel's values follow those of the one before.
  void pack();

  std::span<const Index> rows_of(const Panel& panel) const {
    return std::span(rows).subspan(panel.row_offset, panel.height);
  }

  std::vector<Index> parents() const;

  std::vector<Index> order;
  std::vector<Panel> list;
  std::vector<Index> rows;
  std::vector<Index> panel_of_column;
  std::size_t value_count = 0;
  Index max_height = 0;

 private:
  /// For each panel, the first of its supernode.
  std::vector<Index> heads_;
};

}  // namespace reschur
