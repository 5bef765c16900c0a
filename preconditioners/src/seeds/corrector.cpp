#include "seeds/corrector.hpp"

#include <algorithm>

#include "reschur/core/compressed.hpp"
#include "seeds/assembly.hpp"

namespace reschur {

CompressedMatrix local_parts(const WeightedSum& matrix, std::span<const Index> listed) {
  const Layout& rows = matrix.layout();
  std::vector<std::vector<Triplet>> outgoing(rows.communicator().size());
  for (const auto [k, row, value] : own_entries(matrix.terms, listed)) {
    const int owner = rows.owner(row);
    outgoing[owner].push_back({k, row - rows.first(owner), value});
  }
  return compress(rows.communicator().exchange(std::move(outgoing)),
                  static_cast<Index>(listed.size()));
}

std::vector<Index> order_changes(std::vector<WeightChange>& changes) {
  // With the updates first, the capacitance matrix has the changes' signs as its pivots' exactly
  // when the corrected matrix is definite.
  std::stable_partition(changes.begin(), changes.end(),
                        [](const WeightChange& c) { return c.change > 0; });
  std::vector<Index> terms(changes.size());
  std::ranges::transform(changes, terms.begin(), &WeightChange::term);
  return terms;
}

}  // namespace reschur
