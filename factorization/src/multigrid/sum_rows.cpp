#include "multigrid/sum_rows.hpp"

#include <algorithm>
#include <limits>

#include <utility>
#include "reschur/core/compressed.hpp"
#include "reschur/core/error.hpp"

namespace reschur {
namespace {

/// An element of three displacements on a 27-point stencil has 81 entries.
constexpr Index longest_term = 100;

/// The terms of other ranks that reach this rank's rows, in the order of their slots in
/// `terms_transposed`. A long one is an empty line.
CompressedMatrix foreign_terms(const WeightedSum& sum) {
  const Layout& rows = sum.layout();
  const CompressedMatrix& terms = sum.terms.local_rows();
  std::vector<std::vector<Triplet>> outgoing(rows.communicator().size());
  for (Index k = 0; k < terms.lines() && rows.communicator().is_distributed(); ++k) {
    const Index term = sum.terms.rows().first() + k;
    const Index length = terms.length(k) <= longest_term ? terms.length(k) : 0;
    int previous = -1;
    for (Index p = terms.starts[k]; p < terms.starts[k + 1]; ++p) {
      if (rows.owns(terms.indices[p])) continue;
      const int owner = rows.owner(terms.indices[p]);
      if (std::exchange(previous, owner) == owner) continue;
      for (Index r = terms.starts[k]; r < terms.starts[k] + length; ++r)
        outgoing[owner].push_back({term, terms.indices[r], terms.values[r]});
      outgoing[owner].push_back({term, -1, 0});  // Ends the line.
    }
  }
  CompressedMatrix lines;
  for (const Triplet& entry : rows.communicator().exchange(std::move(outgoing)))
    entry.index < 0 ? lines.end_line() : lines.append(entry.index, entry.value);
  return lines;
}

}  // namespace

CompressedMatrix sum_rows(const WeightedSum& sum) {
  const CompressedMatrix foreign = foreign_terms(sum);
  const CompressedMatrix& own = sum.terms.local_rows();
  const CompressedMatrix& meetings = sum.terms_transposed.local_rows();
  const Vector diagonal = sum.whole_diagonal();
  const auto weights = sum.terms_transposed.fetch(sum.weights);
  const auto slots = sum.terms_transposed.slots();
  const CompressedMatrix* fixed = sum.fixed ? &sum.fixed->local_rows() : nullptr;
  CompressedMatrix rows =
      reserve_matrix(std::size_t{1} * diagonal.size() + (fixed != nullptr ? fixed->entries() : 0));
  std::vector<std::pair<Index, double>> entries;
  for (Index i = 0, row = sum.layout().first(); i < diagonal.size(); rows.end_line(), ++i, ++row) {
    entries.assign(1, {row, diagonal[i]});
    const auto add = [&](const CompressedMatrix& lines, Index line, double factor) {
      for (Index p = lines.starts[line]; p < lines.starts[line + 1]; ++p) {
        if (lines.indices[p] != row)
          entries.emplace_back(lines.indices[p], factor * lines.values[p]);
      }
    };
    if (fixed != nullptr) add(*fixed, i, 1);
    for (Index p = meetings.starts[i]; p < meetings.starts[i + 1]; ++p) {
      const double factor = weights[slots[p]] * meetings.values[p];
      if (slots[p] >= own.lines()) {
        add(foreign, slots[p] - own.lines(), factor);
      } else if (own.length(slots[p]) <= longest_term) {
        add(own, slots[p], factor);
      }
    }
    if (rows.indices.size() + entries.size() > std::numeric_limits<Index>::max())
      throw Error("a rank's rows of the matrix for multigrid have more than 2147483647 entries");
    std::ranges::sort(entries);
    for (std::size_t k = 0; k < entries.size(); ++k) {
      if (k == 0 || entries[k].first != entries[k - 1].first) rows.append(entries[k].first, 0);
      rows.values.back() += entries[k].second;
    }
  }
  return rows;
}

}  // namespace reschur
