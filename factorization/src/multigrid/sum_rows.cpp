#include "multigrid/sum_rows.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include <utility>
#include "reschur/core/compressed.hpp"
#include "reschur/core/error.hpp"

namespace reschur {
namespace {

/// The terms of other ranks that reach this rank's rows, in the order of their slots in
/// `terms_transposed`. A long one is an empty line.
CompressedMatrix foreign_terms(const WeightedSum& sum) {
  const Layout& rows = sum.layout();
  const CompressedMatrix& terms = sum.terms.local_rows();
  std::vector<std::vector<Triplet>> outgoing(rows.communicator().size());
  for (Index k = 0; k < terms.lines() && rows.communicator().is_distributed(); ++k) {
    const Index term = sum.terms.rows().first() + k;
    const Index length = terms.length(k) <= SumRows::longest_term ? terms.length(k) : 0;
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

SumRows::SumRows(const WeightedSum& sum)
    : first_(sum.layout().first()),
      fixed_(sum.fixed ? &sum.fixed->local_rows() : nullptr),
      own_(sum.terms.local_rows()),
      meetings_(sum.terms_transposed.local_rows()),
      foreign_(foreign_terms(sum)),
      diagonal_(sum.whole_diagonal()),
      weights_(sum.terms_transposed.fetch(sum.weights)),
      slots_(sum.terms_transposed.slots()) {}

double SumRows::least_entries() const {
  return std::max({diagonal_.size(), fixed_ != nullptr ? fixed_->entries() : 0});
}

CompressedMatrix sum_rows(const WeightedSum& sum) {
  const SumRows summands(sum);
  CompressedMatrix rows = reserve_matrix(static_cast<std::size_t>(summands.least_entries()));
  std::vector<std::pair<Index, double>> entries;
  for (Index i = 0; i < sum.layout().size(); rows.end_line(), ++i) {
    entries.assign(1, {sum.layout().first() + i, summands.diagonal()[i]});
    summands.for_each(i, [&](Index j, double value) { entries.emplace_back(j, value); });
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

std::optional<SparseMatrix> in_users_units(const WeightedSum& sum) {
  const Vector diagonal = sum.whole_diagonal();
  const auto is_sound = [](double entry) { return entry > 0 && entry < HUGE_VAL; };
  if (diagonal.communicator().any(!std::ranges::all_of(diagonal.local(), is_sound)))
    return std::nullopt;
  const SparseMatrix matrix(sum.layout(), sum.layout(), sum_rows(sum));
  return sum.smooth ? matrix.scaled(*sum.smooth, *sum.smooth) : matrix;
}

}  // namespace reschur
