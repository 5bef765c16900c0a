#include "reschur/core/compressed.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "reschur/core/parallel.hpp"

namespace reschur {
namespace {

/// Counting sort. `entries(put)` calls put(line, index, value) for each of `count` entries.
template <class Entries>
CompressedMatrix bucket(Index lines, std::size_t count, Entries entries) {
  CompressedMatrix result{std::vector<Index>(lines + 1, 0), std::vector<Index>(count),
                          std::vector<double>(count)};
  entries([&](Index line, Index, double) { ++result.starts[line + 1]; });
  std::partial_sum(result.starts.begin(), result.starts.end(), result.starts.begin());
  std::vector<Index> next = result.starts;
  entries([&](Index line, Index index, double value) {
    result.indices[next[line]] = index;
    result.values[next[line]++] = value;
  });
  return result;
}

/// Rewrites the matrix in place. `keep(begin, p, out)` says if entry p becomes entry `out` of the
/// line that now starts at `begin`.
template <class Keep>
void compact(CompressedMatrix& matrix, Keep keep) {
  Index out = 0;
  Index p = 0;
  for (Index line = 0; line < matrix.lines(); ++line) {
    for (; p < matrix.starts[line + 1]; ++p) {
      if (!keep(matrix.starts[line], p, out)) continue;
      matrix.indices[out] = matrix.indices[p];
      matrix.values[out++] = matrix.values[p];
    }
    matrix.starts[line + 1] = out;
  }
  matrix.indices.resize(out);
  matrix.values.resize(out);
}

/// Combines each entry of `result` with the terms |M_ij x_j| of its row.
template <class Combine>
void fold_magnitudes(const SparseMatrix& matrix, const Vector& x, Vector& result, Combine combine) {
  if (matrix.global_entries() == 0) return;
  const CompressedMatrix& rows = matrix.local_rows();
  const double* entries = matrix.fetch(x).data();
  const Index* slots = matrix.slots().data();
  double* totals = result.local().data();
  for_lines(rows, [&rows, entries, slots, totals, combine](Index i) {
    double total = totals[i];
    for (Index p = rows.starts[i]; p < rows.starts[i + 1]; ++p) {
      total = combine(total, std::abs(rows.values[p] * entries[slots[p]]));
    }
    totals[i] = total;
  });
}

}  // namespace

CompressedMatrix transpose(const CompressedMatrix& matrix, Index positions) {
  return bucket(positions, matrix.indices.size(), [&](auto put) {
    for_each_entry(matrix, [&](Index line, Index index, double value) { put(index, line, value); });
  });
}

void sort_and_merge(CompressedMatrix& matrix) {
  std::vector<std::pair<Index, double>> entries;
  for (Index line = 0; line < matrix.lines(); ++line) {
    const Index begin = matrix.starts[line];
    const Index end = matrix.starts[line + 1];
    if (std::is_sorted(matrix.indices.begin() + begin, matrix.indices.begin() + end)) continue;
    entries.clear();
    for (Index p = begin; p < end; ++p) entries.emplace_back(matrix.indices[p], matrix.values[p]);
    std::ranges::sort(entries, {}, &std::pair<Index, double>::first);
    for (Index p = begin; p < end; ++p) {
      std::tie(matrix.indices[p], matrix.values[p]) = entries[p - begin];
    }
  }
  compact(matrix, [&](Index begin, Index p, Index out) {
    const bool repeated = out > begin && matrix.indices[out - 1] == matrix.indices[p];
    if (repeated) matrix.values[out - 1] += matrix.values[p];
    return !repeated;
  });
}

void drop_zeros(CompressedMatrix& matrix) {
  compact(matrix, [&](Index, Index p, Index) { return matrix.values[p] != 0; });
}

CompressedMatrix compress(std::span<const Triplet> triplets, Index lines) {
  CompressedMatrix result = bucket(lines, triplets.size(), [&](auto put) {
    for (const Triplet& entry : triplets) put(entry.line, entry.index, entry.value);
  });
  sort_and_merge(result);
  return result;
}

std::vector<Triplet> to_triplets(const CompressedMatrix& matrix) {
  std::vector<Triplet> triplets;
  triplets.reserve(matrix.indices.size());
  for_each_entry(matrix, [&](Index line, Index index, double value) {
    triplets.push_back({line, index, value});
  });
  return triplets;
}

Index find_entry(const CompressedMatrix& matrix, Index line, Index index) {
  const auto end = matrix.indices.begin() + matrix.starts[line + 1];
  const auto place = std::lower_bound(matrix.indices.begin() + matrix.starts[line], end, index);
  return place != end && *place == index ? static_cast<Index>(place - matrix.indices.begin()) : -1;
}

SparseMatrix symmetric_part(const SparseMatrix& matrix) {
  const SparseMatrix mirror = matrix.transposed();
  if (!matrix.rows().communicator().any(matrix.local_rows() != mirror.local_rows())) return matrix;
  std::vector<Triplet> halves;
  for (const SparseMatrix* term : {&matrix, &mirror}) {
    for_each_entry(term->local_rows(), [&](Index i, Index j, double value) {
      halves.push_back({i, j, value / 2});
    });
  }
  CompressedMatrix rows = compress(halves, matrix.rows().size());
  drop_zeros(rows);
  return {matrix.rows(), matrix.columns(), std::move(rows)};
}

void apply_magnitudes(const SparseMatrix& matrix, const Vector& x, Vector& result) {
  result.fill(0);
  add_magnitudes(matrix, x, result);
}

void add_magnitudes(const SparseMatrix& matrix, const Vector& x, Vector& result) {
  fold_magnitudes(matrix, x, result, std::plus());
}

void raise_to_largest_terms(const SparseMatrix& matrix, const Vector& x, Vector& result) {
  fold_magnitudes(matrix, x, result, [](double a, double b) { return a > b ? a : b; });
}

bool same_pattern(const SparseMatrix& one, const SparseMatrix& other) {
  return one.local_rows().starts == other.local_rows().starts &&
         one.local_rows().indices == other.local_rows().indices;
}

SparseMatrix assemble(const Layout& rows, const Layout& columns,
                      std::span<const Triplet> triplets) {
  std::vector<std::vector<Triplet>> outgoing(rows.communicator().size());
  for (const Triplet& entry : triplets) {
    const int owner = rows.owner(entry.line);
    outgoing[owner].push_back({entry.line - rows.first(owner), entry.index, entry.value});
  }
  return {rows, columns, compress(rows.communicator().exchange(std::move(outgoing)), rows.size())};
}

}  // namespace reschur
