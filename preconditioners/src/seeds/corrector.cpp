#include "seeds/corrector.hpp"

#include <algorithm>

#include "reschur/core/compressed.hpp"
#include "seeds/assembly.hpp"

namespace reschur {

CompressedMatrix local_parts(const WeightedSum& matrix, std::span<const Index> listed) {
  CompressedMatrix whole = fetch_terms(matrix.terms, listed);
  const Layout& rows = matrix.layout();
  if (!rows.communicator().is_distributed()) return whole;
  std::vector<Triplet> triplets;
  for_each_entry(whole, [&](Index k, Index row, double value) {
    if (rows.owns(row)) triplets.push_back({k, row - rows.first(), value});
  });
  return compress(triplets, whole.lines());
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
