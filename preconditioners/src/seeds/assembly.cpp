#include "seeds/assembly.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "reschur/core/check.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/machine.hpp"

namespace reschur {
namespace {

/// A term is dense if it is longer than all of these. Below 50 entries its block is too small to
/// matter; ten times the mean sets it apart from the others; and at 5 √m its block has 25 entries
/// for each row of the sum, as many as a typical sparse factor.
constexpr double shortest_dense_term = 50;
constexpr double dense_over_mean = 10;
constexpr double dense_over_root = 5;
/// The loops over one entry of a term cost about as much as this many of its products.
constexpr double entry_overhead = 5;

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
  double products = 0;
  for (Index k = 0; k < lines.lines(); ++k) {
    if (std::ranges::binary_search(dense_terms, terms.rows().first() + k)) continue;
    products += lines.length(k) * (lines.length(k) / 2.0 + entry_overhead);
  }
  const Communicator& communicator = terms.rows().communicator();
  return communicator.sum(products) * work::sparse_entry / communicator.size();
}

CompressedMatrix fetch_terms(const SparseMatrix& terms, std::span<const Index> listed) {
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
  return compress(owners.communicator().gather_all(std::move(triplets)),
                  static_cast<Index>(listed.size()));
}

Assembly::Assembly(const WeightedSum& sum, std::span<const Index> dense_terms)
    : sum_(sum), matrix_{sum.layout(), {}, sum.signs}, column_(sum.layout().global_size()) {
  const CompressedMatrix& terms = sum.terms.local_rows();
  CompressedMatrix places;
  places.indices.reserve(terms.entries());
  places.values.reserve(terms.entries());
  for (Index k = 0; k < terms.lines(); ++k) {
    if (!std::ranges::binary_search(dense_terms, sum.terms.rows().first() + k)) {
      for (Index p = terms.starts[k]; p < terms.starts[k + 1]; ++p) {
        places.append(terms.indices[p], p);
      }
    }
    places.end_line();
  }
  rows_ = transpose(places, sum.layout().global_size());
  sum.layout().communicator().agree([&] { find_pattern(); });
  reload();
}

void Assembly::find_pattern() {
  const CompressedMatrix& terms = sum_.terms.local_rows();
  CompressedMatrix& lower = matrix_.lower;
  std::vector<Index> seen_in(rows_.lines(), -1);
  for (Index i = 0; i < rows_.lines(); ++i) {
    const auto add = [&](Index row) {
      if (std::exchange(seen_in[row], i) != i) lower.indices.push_back(row);
    };
    if (matrix_.layout.owns(i)) add(i);
    for_fixed(i, [&](Index row, double) { add(row); });
    for_terms(i, [&](Index k, Index own) {
      for (Index p = own; p < terms.starts[k + 1]; ++p) add(terms.indices[p]);
    });
    if (lower.indices.size() > std::numeric_limits<Index>::max()) throw std::bad_alloc();
    if (rows_.length(i) > 0)
      std::sort(lower.indices.begin() + lower.starts[i], lower.indices.end());
    lower.end_line();
  }
  lower.values.resize(lower.indices.size());
}

void Assembly::take_column(Index i) {
  CompressedMatrix& lower = matrix_.lower;
  for (Index p = lower.starts[i]; p < lower.starts[i + 1]; ++p) {
    lower.values[p] = std::exchange(column_[lower.indices[p]], 0);
  }
}

/// In a column without terms, only the diagonal entry ever changes again.
void Assembly::reload() {
  const Index first = matrix_.layout.first();
  fixed_diagonal_.assign(matrix_.layout.size(), 0);
  for (Index i = first; i < first + matrix_.layout.size() && sum_.fixed; ++i) {
    if (rows_.length(i) > 0) continue;
    for_fixed(i, [&](Index row, double value) { column_[row] = value; });
    fixed_diagonal_[i - first] = column_[i];
    take_column(i);
  }
}

void Assembly::assemble(double shift) {
  const CompressedMatrix& terms = sum_.terms.local_rows();
  RESCHUR_CHECK(sum_.weights.size() == terms.lines());
  RESCHUR_CHECK(sum_.diagonal.size() == matrix_.layout.size());
  const Index first = matrix_.layout.first();
  const Index end = first + matrix_.layout.size();
  for (Index i = 0; i < rows_.lines(); ++i) {
    const bool is_own = i >= first && i < end;
    if (rows_.length(i) == 0) {
      if (!is_own) continue;
      matrix_.lower.values[matrix_.lower.starts[i]] =
          fixed_diagonal_[i - first] + sum_.diagonal[i - first];
      continue;
    }
    if (sum_.fixed) for_fixed(i, [&](Index row, double value) { column_[row] = value; });
    for_terms(i, [&](Index k, Index own) {
      const double factor = sum_.weights[k] * terms.values[own];
      for (Index p = own; p < terms.starts[k + 1]; ++p) {
        column_[terms.indices[p]] += factor * terms.values[p];
      }
    });
    if (is_own) column_[i] += sum_.diagonal[i - first];
    column_[i] *= 1 + shift;
    take_column(i);
  }
}

}  // namespace reschur
