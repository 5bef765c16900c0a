#include "seeds/schur_complement.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "reschur/core/compressed.hpp"
#include "reschur/core/machine.hpp"

namespace reschur {

std::vector<Index> find_dense_columns(const KktSystem& system, Index limit) {
  const CompressedMatrix& columns = system.a_transposed.local_rows();
  const double mean = system.a.global_entries() / std::max(1, system.a.columns().global_size());
  const double threshold =
      std::max({50.0, 10 * mean, 5 * std::sqrt(system.a.rows().global_size())});
  struct Column {
    Index length;
    Index index;
  };
  std::vector<Column> found;
  for (Index j = 0; j < columns.lines(); ++j) {
    if (columns.length(j) > threshold) {
      found.push_back({columns.length(j), system.a.columns().first() + j});
    }
  }
  found = system.communicator().gather_all(std::move(found));
  std::ranges::stable_sort(found, std::greater(), &Column::length);
  found.resize(std::min<std::size_t>(found.size(), limit));
  std::vector<Index> dense(found.size());
  std::ranges::transform(found, dense.begin(), &Column::index);
  std::ranges::sort(dense);
  return dense;
}

double assembly_work(const KktSystem& system, std::span<const Index> dense_columns) {
  const CompressedMatrix& columns = system.a_transposed.local_rows();
  double products = 0;
  for (Index j = 0; j < columns.lines(); ++j) {
    if (std::ranges::binary_search(dense_columns, system.a.columns().first() + j)) continue;
    products += columns.length(j) * (columns.length(j) / 2.0 + 5);
  }
  return system.communicator().sum(products) * work::sparse_entry / system.communicator().size();
}

CompressedMatrix fetch_columns(const KktSystem& system, std::span<const Index> columns) {
  const Layout& variables = system.a.columns();
  const CompressedMatrix& local = system.a_transposed.local_rows();
  std::vector<Triplet> triplets;
  for (Index k = 0; k < std::ssize(columns); ++k) {
    if (const Index row = columns[k] - variables.global_size(); system.a.rows().owns(row)) {
      triplets.push_back({k, row, 1});
    } else if (variables.owns(columns[k])) {
      const Index j = columns[k] - variables.first();
      for (Index p = local.starts[j]; p < local.starts[j + 1]; ++p) {
        triplets.push_back({k, local.indices[p], local.values[p]});
      }
    }
  }
  return compress(system.communicator().gather_all(std::move(triplets)),
                  static_cast<Index>(columns.size()));
}

SchurComplement::SchurComplement(const KktSystem& system, std::span<const Index> dense_columns)
    : system_(system), matrix_{system.a.rows()}, column_(system.a.rows().global_size()) {
  const CompressedMatrix& columns = system.a_transposed.local_rows();
  CompressedMatrix places;
  for (Index j = 0; j < columns.lines(); ++j) {
    if (!std::ranges::binary_search(dense_columns, system.a.columns().first() + j)) {
      for (Index p = columns.starts[j]; p < columns.starts[j + 1]; ++p) {
        places.append(columns.indices[p], p);
      }
    }
    places.end_line();
  }
  rows_ = transpose(places, system.a.rows().global_size());
  system.communicator().agree([&] { find_pattern(); });
}

void SchurComplement::find_pattern() {
  const CompressedMatrix& columns = system_.a_transposed.local_rows();
  CompressedMatrix& lower = matrix_.lower;
  std::vector<Index> seen_in(rows_.lines(), -1);
  for (Index i = 0; i < rows_.lines(); ++i) {
    const auto add = [&](Index row) {
      if (std::exchange(seen_in[row], i) != i) lower.indices.push_back(row);
    };
    if (matrix_.layout.owns(i)) add(i);
    for_row(i, [&](Index j, Index own) {
      for (Index p = own; p < columns.starts[j + 1]; ++p) add(columns.indices[p]);
    });
    if (lower.indices.size() > std::numeric_limits<Index>::max()) throw std::bad_alloc();
    std::sort(lower.indices.begin() + lower.starts[i], lower.indices.end());
    lower.end_line();
  }
  lower.values.resize(lower.indices.size());
}

void SchurComplement::assemble(const KktVector& weights, double shift) {
  const CompressedMatrix& columns = system_.a_transposed.local_rows();
  CompressedMatrix& lower = matrix_.lower;
  const Index first = matrix_.layout.first();
  for (Index i = 0; i < rows_.lines(); ++i) {
    for_row(i, [&](Index j, Index own) {
      const double factor = weights.x[j] * columns.values[own];
      for (Index p = own; p < columns.starts[j + 1]; ++p) {
        column_[columns.indices[p]] += factor * columns.values[p];
      }
    });
    if (i >= first && i - first < weights.y.size()) column_[i] += weights.y[i - first];
    column_[i] *= 1 + shift;
    for (Index p = lower.starts[i]; p < lower.starts[i + 1]; ++p) {
      lower.values[p] = std::exchange(column_[lower.indices[p]], 0);
    }
  }
}

}  // namespace reschur
