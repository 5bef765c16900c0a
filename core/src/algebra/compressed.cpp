#include "reschur/core/compressed.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

#include "algebra/bucket.hpp"
#include "algebra/dense_kernels.hpp"
#include "reschur/core/dense_symmetric.hpp"
#include "reschur/core/large_array.hpp"
#include "reschur/core/parallel.hpp"

namespace reschur {
namespace {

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
  if (const auto* dense = matrix.dense()) {
    return dense->fold_magnitudes(x.local(), result.local(), std::is_same_v<Combine, std::plus<>>);
  }
  const CompressedMatrix& rows = matrix.local_rows();
  const double* entries = matrix.fetch(x).data();
  const Index* slots = matrix.slots().data();
  double* totals = result.local().data();
  const bool is_whole = !x.communicator().is_distributed();
  for_lines(rows, [&rows, entries, slots, totals, combine, is_whole](Index i) {
    double total = totals[i];
    if (const Index begin = rows.starts[i];
        is_whole && dense_kernels::is_long_run(slots + begin, rows.length(i))) {
      const auto kernel = std::is_same_v<Combine, std::plus<>> ? dense_kernels::magnitude_sum
                                                               : dense_kernels::largest_magnitude;
      totals[i] =
          combine(total, kernel(&rows.values[begin], entries + slots[begin], rows.length(i)));
      return;
    }
    for (Index p = rows.starts[i]; p < rows.starts[i + 1]; ++p) {
      total = combine(total, std::abs(rows.values[p] * entries[slots[p]]));
    }
    totals[i] = total;
  });
}

/// If each line ascends strictly. The places where the indices fall are counted in one pass, and
/// must all be the starts of lines.
bool is_in_order(CompressedView matrix) {
  const std::span<const Index> starts = matrix.starts, indices = matrix.indices;
  Index falls = 0;
  for (std::size_t p = 1; p < indices.size(); ++p) falls += indices[p - 1] >= indices[p] ? 1 : 0;
  for (std::size_t line = 1; line + 1 < starts.size(); ++line) {
    const Index p = starts[line];
    if (p > 0 && p < starts[line + 1] && indices[p - 1] >= indices[p]) --falls;
  }
  return falls == 0;
}

/// For a matrix that has all its entries, in order.
CompressedMatrix transpose_full(CompressedView matrix, Index positions) {
  const auto lines = static_cast<Index>(matrix.starts.size() - 1);
  CompressedMatrix result = allocate_matrix(positions, matrix.indices.size());
  // So many lines are read side by side, and their pages stay in the TLB.
  constexpr Index band = 32;
  for (Index first = 0; first < lines; first += band) {
    for (Index i = 0; i < positions; ++i) {
      double* const values = &result.values[static_cast<std::size_t>(i) * lines];
      for (Index k = first; k < std::min(first + band, lines); ++k)
        values[k] = matrix.values[k * positions + i];
    }
  }
  for (Index i = 0; i < positions; ++i) {
    result.starts[i + 1] = result.starts[i] + lines;
    std::iota(result.indices.begin() + result.starts[i],
              result.indices.begin() + result.starts[i + 1], 0);
  }
  return result;
}

}  // namespace

CompressedMatrix reserve_matrix(std::size_t entries) {
  CompressedMatrix matrix;
  reserve_large(matrix.indices, entries);
  reserve_large(matrix.values, entries);
  return matrix;
}

CompressedMatrix allocate_matrix(Index lines, std::size_t entries) {
  CompressedMatrix matrix = reserve_matrix(entries);
  matrix.starts.resize(lines + 1);
  matrix.indices.resize(entries);
  matrix.values.resize(entries);
  return matrix;
}

CompressedMatrix copy_matrix(const CompressedMatrix& matrix) {
  CompressedMatrix copy = reserve_matrix(matrix.indices.size());
  copy = matrix;
  return copy;
}

CompressedMatrix transpose(const CompressedMatrix& matrix, Index positions) {
  return transpose(view_of(matrix), positions);
}

CompressedMatrix transpose(CompressedView matrix, Index positions) {
  if (!matrix.indices.empty() && matrix.indices.size() == (matrix.starts.size() - 1) * positions &&
      is_in_order(matrix))
    return transpose_full(matrix, positions);
  return bucket(positions, matrix.indices.size(), [&](auto put) {
    for (Index line = 0; line + 1 < std::ssize(matrix.starts); ++line) {
      for (Index p = matrix.starts[line]; p < matrix.starts[line + 1]; ++p)
        put(matrix.indices[p], line, matrix.values[p]);
    }
  });
}

void sort_and_merge(CompressedMatrix& matrix) {
  if (is_in_order(view_of(matrix))) return;
  std::vector<std::pair<Index, double>> entries;
  for (Index line = 0; line < matrix.lines(); ++line) {
    const Index begin = matrix.starts[line];
    const Index end = matrix.starts[line + 1];
    const auto last = matrix.indices.begin() + end;
    if (std::adjacent_find(matrix.indices.begin() + begin, last, std::greater_equal()) == last)
      continue;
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
  const auto is_zero = [values = matrix.values.data()](Index p) {
    return values[p] == 0 ? 1.0 : 0.0;
  };
  if (sum_over(matrix.entries(), is_zero) == 0) return;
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
  // A full line needs no search.
  if (index >= 0 && index < matrix.length(line) &&
      matrix.indices[matrix.starts[line] + index] == index)
    return matrix.starts[line] + index;
  const auto end = matrix.indices.begin() + matrix.starts[line + 1];
  const auto place = std::lower_bound(matrix.indices.begin() + matrix.starts[line], end, index);
  return place != end && *place == index ? static_cast<Index>(place - matrix.indices.begin()) : -1;
}

bool is_symmetric(const SparseMatrix& matrix) {
  if (matrix.is_diagonal()) return true;
  const CompressedMatrix& rows = matrix.local_rows();
  if (const Communicator& ranks = matrix.rows().communicator(); ranks.is_distributed()) {
    return !ranks.any(rows != matrix.transposed().local_rows());
  }
  if (const Index size = rows.lines(); rows.entries() == 1LL * size * size) {
    double differences = 0;
    for (Index i = 1; i < size; ++i) {
      for (Index j = 0; j < i; ++j)
        differences += std::abs(rows.values[i * size + j] - rows.values[j * size + i]);
    }
    if (differences == 0) return true;
  }
  // Going down the rows meets the entries of each column in the order of its own row.
  std::vector<Index> next = rows.starts;
  for (Index i = 0; i < rows.lines(); ++i) {
    for (Index p = next[i]; p < rows.starts[i + 1]; ++p) {
      const Index j = rows.indices[p];
      if (j == i) continue;
      const Index mirrored = next[j]++;
      if (j < i || mirrored == rows.starts[j + 1] || rows.indices[mirrored] != i ||
          rows.values[mirrored] != rows.values[p]) {
        return false;
      }
    }
  }
  return true;
}

SparseMatrix symmetric_part(const SparseMatrix& matrix) {
  if (matrix.dense() != nullptr || is_symmetric(matrix)) return matrix;
  const SparseMatrix mirror = matrix.transposed();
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
  if (one.dense() != nullptr || other.dense() != nullptr) {
    return one.dense() != nullptr && other.dense() != nullptr &&
           one.rows().size() == other.rows().size() &&
           one.dense()->members() == other.dense()->members();
  }
  if (&one.local_rows() == &other.local_rows()) return true;
  return one.local_rows().starts == other.local_rows().starts &&
         one.local_rows().indices == other.local_rows().indices;
}

bool same_entries(const SparseMatrix& one, const SparseMatrix& other) {
  if (one.is_operator() || other.is_operator()) return &one.rows() == &other.rows();
  if (!same_pattern(one, other)) return false;
  return one.dense() != nullptr ? *one.dense() == *other.dense()
                                : &one.local_rows() == &other.local_rows() ||
                                      one.local_rows().values == other.local_rows().values;
}

bool are_near(const SparseMatrix& one, const SparseMatrix& other) {
  // Of the larger entries, in the mean. A matrix that has doubled is not near.
  constexpr double most_change = 0.45;
  const auto values = [](const SparseMatrix& matrix) -> std::span<const double> {
    return matrix.dense() != nullptr ? matrix.dense()->diagonal() : matrix.local_rows().values;
  };
  const double excess = sum_over(
      static_cast<Index>(values(one).size()), [a = values(one), b = values(other)](Index k) {
        return std::abs(a[k] - b[k]) - most_change * std::max(std::abs(a[k]), std::abs(b[k]));
      });
  return one.rows().communicator().sum(excess) <= 0;
}

std::vector<bool> find_coupled(const SparseMatrix& matrix) {
  std::vector<bool> coupled(matrix.rows().size());
  if (const auto* dense = matrix.dense()) {
    for (const Index j : dense->members()) coupled[j] = true;
  } else if (!matrix.is_diagonal()) {
    const CompressedMatrix& rows = matrix.local_rows();
    for (Index j = 0, first = matrix.rows().first(); j < rows.lines(); ++j) {
      coupled[j] =
          rows.length(j) > 1 || (rows.length(j) == 1 && rows.indices[rows.starts[j]] != first + j);
    }
  }
  return coupled;
}

CompressedMatrix own_block(const SparseMatrix& matrix) {
  CompressedMatrix block = copy_matrix(matrix.local_rows());
  std::ranges::copy(matrix.slots(), block.indices.begin());
  compact(block, [&](Index, Index p, Index) { return block.indices[p] < matrix.columns().size(); });
  return block;
}

CompressedMatrix renumbered_rows(const SparseMatrix& matrix, const Vector& keep,
                                 const Vector& new_columns) {
  const CompressedMatrix& rows = matrix.local_rows();
  const auto numbers = matrix.fetch(new_columns);
  const auto slots = matrix.slots();
  CompressedMatrix result = reserve_matrix(rows.entries());
  for (Index i = 0; i < rows.lines(); ++i) {
    if (keep[i] == 0) continue;
    for (Index p = rows.starts[i]; p < rows.starts[i + 1]; ++p) {
      const double column = numbers[slots[p]];
      if (column >= 0) result.append(static_cast<Index>(column), rows.values[p]);
    }
    result.end_line();
  }
  return result;
}

SparseMatrix principal_part(const SparseMatrix& matrix, const Vector& keep,
                            const Vector& new_columns, const Layout& layout) {
  if (layout.global_size() == matrix.rows().global_size()) return matrix;
  if (const auto* dense = matrix.dense()) return {layout, dense->principal(keep.local())};
  return {layout, layout, renumbered_rows(matrix, keep, new_columns)};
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
