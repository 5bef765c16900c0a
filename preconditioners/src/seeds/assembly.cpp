#include "seeds/assembly.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "reschur/core/check.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/large_array.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/parallel.hpp"

namespace reschur {
namespace {

/// A term is dense if it is longer than all of these. Below 50 entries its block is too small to
/// matter; ten times the mean sets it apart from the others; and at 5 √m its block has 25 entries
/// for each row of the sum, as many as a typical sparse factor.
constexpr double shortest_dense_term = 50;
constexpr double dense_over_mean = 10;
constexpr double dense_over_root = 5;
/// Runs of columns. This many balance a triangle to within a tenth.
constexpr int runs_per_thread = 8;

}  // namespace

std::vector<Index> find_dense_terms(const SparseMatrix& terms, Index limit) {
  if (limit == 0) return {};
  const CompressedMatrix& lines = terms.local_rows();
  const double mean = terms.global_entries() / std::max(1, terms.rows().global_size());
  const double threshold = std::max({shortest_dense_term, dense_over_mean * mean,
                                     dense_over_root * std::sqrt(terms.columns().global_size())});
  struct Term {
    Index length;
    Index index;
  };
  std::vector<Term> found;
  for (Index k = 0; k < lines.lines(); ++k) {
    if (lines.length(k) > threshold) found.push_back({lines.length(k), terms.rows().first() + k});
  }
  found = terms.rows().communicator().gather_all(std::move(found));
  std::ranges::stable_sort(found, std::greater(), &Term::length);
  found.resize(std::min<std::size_t>(found.size(), limit));
  std::vector<Index> dense(found.size());
  std::ranges::transform(found, dense.begin(), &Term::index);
  std::ranges::sort(dense);
  return dense;
}

double assembly_work(const SparseMatrix& terms, std::span<const Index> dense_terms) {
  const CompressedMatrix& lines = terms.local_rows();
  double total = 0;
  for (Index k = 0; k < lines.lines(); ++k) {
    if (std::ranges::binary_search(dense_terms, terms.rows().first() + k)) continue;
    total += sparse_term_work(lines.length(k));
  }
  for (const TermBlock& block : find_term_blocks(terms, dense_terms)) {
    total += block.work();
    for (const Index k : block.terms) total -= sparse_term_work(lines.length(k));
  }
  const Communicator& communicator = terms.rows().communicator();
  return communicator.sum(total) / communicator.size();
}

std::vector<Triplet> own_entries(const SparseMatrix& terms, std::span<const Index> listed) {
  const Layout& owners = terms.rows();
  const CompressedMatrix& local = terms.local_rows();
  std::vector<Triplet> triplets;
  for (Index k = 0; k < std::ssize(listed); ++k) {
    if (const Index row = listed[k] - owners.global_size(); terms.columns().owns(row)) {
      triplets.push_back({k, row, 1});
    } else if (owners.owns(listed[k])) {
      const Index j = listed[k] - owners.first();
      for (Index p = local.starts[j]; p < local.starts[j + 1]; ++p) {
        triplets.push_back({k, local.indices[p], local.values[p]});
      }
    }
  }
  return triplets;
}

CompressedMatrix fetch_terms(const SparseMatrix& terms, std::span<const Index> listed) {
  return compress(terms.rows().communicator().gather_all(own_entries(terms, listed)),
                  static_cast<Index>(listed.size()));
}

Assembly::Assembly(const WeightedSum& sum, std::span<const Index> dense_terms)
    : sum_(sum),
      blocks_(sum.terms, find_term_blocks(sum.terms, dense_terms)),
      matrix_{sum.layout(), CompressedMatrix(), sum.signs, sum.pairs} {
  const CompressedMatrix& terms = sum.terms.local_rows();
  std::vector<bool> is_elsewhere(terms.lines());
  for (const Index k : dense_terms) {
    if (sum.terms.rows().owns(k)) is_elsewhere[k - sum.terms.rows().first()] = true;
  }
  for (const TermBlock& block : blocks_.blocks()) {
    for (const Index k : block.terms) is_elsewhere[k] = true;
  }
  CompressedMatrix places = reserve_matrix(terms.entries());
  for (Index k = 0; k < terms.lines(); places.end_line(), ++k) {
    if (is_elsewhere[k]) continue;
    for (Index p = terms.starts[k]; p < terms.starts[k + 1]; ++p)
      places.append(terms.indices[p], p);
  }
  rows_ = transpose(places, sum.layout().global_size());
  const double entries = terms.entries() + (sum.fixed ? sum.fixed->local_rows().entries() : 0.0);
  columns_.resize(loop_threads(static_cast<std::ptrdiff_t>(entries)),
                  std::vector<double>(rows_.lines()));
  sum.layout().communicator().agree([&] { find_pattern(); });
  reload();
}

/// Early columns of a triangle are longer, so each thread takes several runs of them in turn.
template <class Work>
void Assembly::share_columns(Work work) {
  const auto parts = static_cast<int>(columns_.size());
  const int runs = parts == 1 ? 1 : parts * runs_per_thread;
  try_in_parallel(parts, [&](int part) {
    for (int run = part; run < runs; run += parts) {
      work(part, run, split_lines(rows_, run, runs), split_lines(rows_, run + 1, runs));
    }
  });
}

void Assembly::find_pattern() {
  const CompressedMatrix& terms = sum_.terms.local_rows();
  CompressedMatrix& lower = matrix_.lower;
  lower.starts.resize(rows_.lines() + 1);
  std::vector<std::vector<Index>> runs(columns_.size() * runs_per_thread);
  std::vector<std::vector<Index>> marks(columns_.size(), std::vector<Index>(rows_.lines(), -1));
  share_columns([&](int part, int run, Index begin, Index end) {
    std::vector<Index> found;
    Index* seen_in = marks[part].data();
    for (Index i = begin; i < end; ++i) {
      const auto first = std::ssize(found);
      const auto add = [&](Index row) {
        if (std::exchange(seen_in[row], i) != i) found.push_back(row);
      };
      if (matrix_.layout.owns(i)) add(i);
      for_fixed(i, [&](Index row, double) { add(row); });
      blocks_.for_pattern(i, add);
      for_terms(i, [&](Index k, Index own) {
        for (Index p = own; p < terms.starts[k + 1]; ++p) add(terms.indices[p]);
      });
      if (found.size() > std::numeric_limits<Index>::max()) throw std::bad_alloc();
      if (!std::is_sorted(found.begin() + first, found.end()))
        std::sort(found.begin() + first, found.end());
      lower.starts[i + 1] = static_cast<Index>(std::ssize(found) - first);
    }
    runs[run] = std::move(found);
  });
  std::size_t entries = 0;
  for (const auto& run : runs) entries += run.size();
  if (entries > std::numeric_limits<Index>::max()) throw std::bad_alloc();
  std::partial_sum(lower.starts.begin(), lower.starts.end(), lower.starts.begin());
  reserve_large(lower.indices, entries);
  for (auto& run : runs) {
    lower.indices.insert(lower.indices.end(), run.begin(), run.end());
    run = std::vector<Index>();
  }
  reserve_large(lower.values, entries);
  lower.values.resize(entries);
}

void Assembly::take_column(Index i, std::vector<double>& column) {
  CompressedMatrix& lower = matrix_.lower;
  for (Index p = lower.starts[i]; p < lower.starts[i + 1]; ++p) {
    lower.values[p] = std::exchange(column[lower.indices[p]], 0);
  }
}

/// In a column without terms, only the diagonal entry ever changes again.
void Assembly::reload() {
  const Index first = matrix_.layout.first();
  std::vector<double>& column = columns_[0];
  fixed_diagonal_.assign(matrix_.layout.size(), 0);
  for (Index i = first; i < first + matrix_.layout.size() && sum_.fixed; ++i) {
    if (has_terms(i)) continue;
    for_fixed(i, [&](Index row, double value) { column[row] = value; });
    fixed_diagonal_[i - first] = column[i];
    take_column(i, column);
  }
}

void Assembly::assemble(double shift) {
  const CompressedMatrix& terms = sum_.terms.local_rows();
  RESCHUR_CHECK(sum_.weights.size() == terms.lines());
  RESCHUR_CHECK(sum_.diagonal.size() == matrix_.layout.size());
  CompressedMatrix& lower = matrix_.lower;
  const Index first = matrix_.layout.first();
  const Index last = first + matrix_.layout.size();
  share_columns([&](int part, int /*run*/, Index begin, Index end) {
    std::vector<double>& column = columns_[part];
    for (Index i = begin; i < end; ++i) {
      const bool is_own = i >= first && i < last;
      if (!has_terms(i)) {
        if (!is_own) continue;
        lower.values[lower.starts[i]] = fixed_diagonal_[i - first] + sum_.diagonal[i - first];
        continue;
      }
      if (sum_.fixed) for_fixed(i, [&](Index row, double value) { column[row] = value; });
      for_terms(i, [&](Index k, Index own) {
        const double factor = sum_.weights[k] * terms.values[own];
        for (Index p = own; p < terms.starts[k + 1]; ++p) {
          column[terms.indices[p]] += factor * terms.values[p];
        }
      });
      if (is_own) column[i] += sum_.diagonal[i - first];
      if (!blocks_.reaches(i)) column[i] *= 1 + shift;
      take_column(i, column);
    }
  });
  if (blocks_.blocks().empty()) return;
  blocks_.add(sum_.weights, lower);
  for (Index i = 0; i < lower.lines(); ++i) {
    if (blocks_.reaches(i)) lower.values[lower.starts[i]] *= 1 + shift;
  }
}

}  // namespace reschur
