#pragma once

#include <cstdint>

#include "ordering/ordering.hpp"
#include "reschur/core/large_array.hpp"
#include "supernodal/panels.hpp"

namespace reschur {

/// The panels of a matrix's factor, and where the matrix's entries lie in them.
class PanelPattern {
 public:
  PanelPattern(const CompressedMatrix& lower, const Ordering& ordering);

  /// Calls visit(row, column, source) for each entry in panel k, with its place in the panel and
  /// among the values of `lower`.
  template <class Visit>
  void for_entries(Index k, Visit visit) const {
    const Entry* entries = entries_.get();
    const std::uint8_t* columns = columns_.get();
    for (Index p = starts_[k], end = starts_[k + 1]; p < end; ++p) {
      visit(entries[p].row, Index{columns[p]}, entries[p].source);
    }
  }

  /// Their values are packed one after another.
  Panels panels;

 private:
  struct Entry {
    Index row;
    Index source;
  };
  static_assert(Panels::max_width - 1 <= UINT8_MAX);

  void sort_entries(const CompressedMatrix& lower);
  void find_rows(const std::vector<Index>& supernode_starts);

  std::vector<Index> starts_;
  LargeArray<Entry> entries_;
  LargeArray<std::uint8_t> columns_;
};

}  // namespace reschur
