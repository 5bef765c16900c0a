#include "meshes/state_operator.hpp"

#include <algorithm>
#include <cmath>

#include "meshes/symmetriser.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/parallel.hpp"

namespace reschur {
namespace {

/// The other rows get only their diagonal, which serves for some side constraints.
constexpr double least_state_share = 0.9;

/// Each row takes the column whose other entries oppose its peak the most. A stiffness matrix has
/// nearly zero column sums; a mass matrix, or a single entry, opposes nothing. −1 if there is none.
/// Entries count as shares of their rows, once each column's largest is 1. So neither the units nor
/// a jump in the coefficients moves a peak.
Vector choose_states(const SparseMatrix& a, const SparseMatrix& a_transposed) {
  Vector scales(a.columns());
  raise_to_largest_terms(a_transposed, Vector(a.rows(), 1), scales);
  for (double& scale : scales.local()) scale = scale > 0 ? 1 / scale : 0;
  Vector totals(a.rows());
  apply_magnitudes(a, scales, totals);
  const auto total_of = a_transposed.fetch(totals);
  const auto row_slots = a_transposed.slots();
  const CompressedMatrix& columns = a_transposed.local_rows();
  Vector peaks(a.columns(), -1);
  Vector sums(a.columns());
  for_lines(columns, [&](Index j) {
    if (columns.length(j) < 2) return;
    double peak = 0;
    for (Index p = columns.starts[j]; p < columns.starts[j + 1]; ++p) {
      const double share = columns.values[p] / total_of[row_slots[p]];
      sums[j] += share;
      if (!(std::abs(share) > std::abs(peak))) continue;
      peak = share;
      peaks[j] = columns.indices[p];
    }
    sums[j] /= peak;
  });
  const auto fetched_peaks = a.fetch(peaks);
  const std::vector<double> peak_of(fetched_peaks.begin(), fetched_peaks.end());
  const auto sum_of = a.fetch(sums);
  const auto slots = a.slots();
  const CompressedMatrix& rows = a.local_rows();
  Vector states(a.rows(), -1);
  for_lines(rows, [&, first = a.rows().first()](Index i) {
    double least_sum = 1;
    for (Index p = rows.starts[i]; p < rows.starts[i + 1]; ++p) {
      if (peak_of[slots[p]] != first + i || !(sum_of[slots[p]] < least_sum)) continue;
      least_sum = sum_of[slots[p]];
      states[i] = rows.indices[p];
    }
  });
  return states;
}

/// The inverse of that choice.
Vector rows_of_states(const SparseMatrix& a_transposed, const Vector& states) {
  const CompressedMatrix& columns = a_transposed.local_rows();
  const auto chosen = a_transposed.fetch(states);
  const auto slots = a_transposed.slots();
  Vector rows(a_transposed.rows(), -1);
  for_lines(columns, [&, first = a_transposed.rows().first()](Index j) {
    for (Index p = columns.starts[j]; p < columns.starts[j + 1]; ++p) {
      if (chosen[slots[p]] == first + j) rows[j] = columns.indices[p];
    }
  });
  return rows;
}

/// The states' columns, each in the place of its row, and without the rows that have none.
SparseMatrix state_columns(const SparseMatrix& a, const Vector& states, const Vector& rows) {
  const CompressedMatrix& all = a.local_rows();
  const auto places = a.fetch(rows);
  const auto slots = a.slots();
  CompressedMatrix lines = reserve_matrix(all.entries());
  for (Index i = 0; i < all.lines(); lines.end_line(), ++i) {
    for (Index p = all.starts[i]; p < all.starts[i + 1] && states[i] >= 0; ++p) {
      if (places[slots[p]] >= 0) lines.append(static_cast<Index>(places[slots[p]]), all.values[p]);
    }
  }
  sort_and_merge(lines);
  return {a.rows(), a.rows(), std::move(lines)};
}

/// With zeros where an entry lacks its mirror image. Empty if a third of them do.
std::optional<StateOperator> unsymmetric_operator(const SparseMatrix& columns, Vector rows) {
  Vector signs = columns.diagonal();
  const auto stateless = static_cast<double>(std::ranges::count(signs.local(), 0.0));
  for (double& sign : signs.local()) sign = sign > 0 ? 1 : sign < 0 ? -1 : 0;
  const SparseMatrix own = columns.scaled(Vector(columns.rows(), 1), signs);
  const SparseMatrix mirrored = own.transposed();
  CompressedMatrix lines = reserve_matrix(own.local_rows().entries());
  for (Index i = 0; i < signs.size(); lines.end_line(), ++i) {
    for (const SparseMatrix* part : {&own, &mirrored}) {
      const CompressedMatrix& from = part->local_rows();
      for (Index p = from.starts[i]; p < from.starts[i + 1]; ++p)
        lines.append(from.indices[p], part == &own ? from.values[p] : 0);
    }
  }
  sort_and_merge(lines);
  const SparseMatrix matrix(columns.rows(), columns.rows(), std::move(lines));
  const double links = own.global_entries() - signs.communicator().sum(signs.size() - stateless);
  if (3 * (matrix.global_entries() - own.global_entries()) >= links) return std::nullopt;
  return StateOperator{matrix, std::move(rows), std::move(signs), false};
}

}  // namespace

std::optional<StateOperator> find_state_operator(const SparseMatrix& a,
                                                 const SparseMatrix& a_transposed) {
  const Vector states = choose_states(a, a_transposed);
  const double without =
      states.communicator().sum(static_cast<double>(std::ranges::count(states.local(), -1)));
  if (without >= (1 - least_state_share) * a.rows().global_size()) return std::nullopt;
  Vector rows = rows_of_states(a_transposed, states);
  const SparseMatrix columns = state_columns(a, states, rows);
  auto symmetrised = symmetrise(columns);
  if (!symmetrised) return unsymmetric_operator(columns, std::move(rows));
  return StateOperator{std::move(symmetrised->matrix), std::move(rows),
                       std::move(symmetrised->scales)};
}

}  // namespace reschur
