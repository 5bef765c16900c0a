#include "seeds/corrector.hpp"

#include "reschur/core/compressed.hpp"
#include "seeds/assembly.hpp"

namespace reschur {

void find_local_parts(const WeightedSum& matrix, std::span<const Index> listed,
                      CompressedMatrix& parts) {
  const Layout& rows = matrix.layout();
  if (rows.communicator().is_distributed()) {
    std::vector<std::vector<Triplet>> outgoing(rows.communicator().size());
    for (const auto [k, row, value] : own_entries(matrix.terms, listed)) {
      const int owner = rows.owner(row);
      outgoing[owner].push_back({k, row - rows.first(owner), value});
    }
    parts = compress(rows.communicator().exchange(std::move(outgoing)),
                     static_cast<Index>(listed.size()));
    return;
  }
  const CompressedMatrix& terms = matrix.terms.local_rows();
  parts.starts.resize(1);
  parts.indices.clear();
  parts.values.clear();
  for (const Index k : listed) {
    if (k >= terms.lines()) {
      parts.append(k - terms.lines(), 1);
    } else {
      for (Index p = terms.starts[k]; p < terms.starts[k + 1]; ++p)
        parts.append(terms.indices[p], terms.values[p]);
    }
    parts.end_line();
  }
}

}  // namespace reschur
