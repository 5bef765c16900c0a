#include "reschur/core/dense_symmetric.hpp"

#include <cblas.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstring>
#include <utility>

#include "algebra/dense_kernels.hpp"
#include "reschur/core/large_array.hpp"
#include "reschur/core/parallel.hpp"
#include "reschur/core/validate.hpp"

namespace reschur {
namespace detail {
namespace {

/// A smaller block costs more in calls and padding than it saves.
constexpr double least_dense_order = 32;
/// A product reads 4 bytes for each place in the block, or 12 for each entry and less evenly.
constexpr double least_dense_share = 0.25;
/// Two squares of this side, which mirror each other, fit the first-level cache.
constexpr Index tile = 32;

int block_threads(Index order) { return loop_threads(static_cast<std::ptrdiff_t>(order) * order); }

/// Work space, until the next call. Each calling thread has its own, so that solvers may share a
/// matrix.
double* zeros(std::size_t count) {
  thread_local std::vector<double> workspace;
  workspace.assign(count, 0);
  return workspace.data();
}

/// Calls visit(k) for each line of a block.
template <class Visit>
void for_block_lines(Index order, Visit visit) {
  in_shares(block_threads(order), 0, order, [&](Index begin, Index end, int) {
    for (Index k = begin; k < end; ++k) visit(k);
  });
}

/// If each line lies within the arrays.
bool is_framed(CompressedView lines) {
  return !lines.starts.empty() && lines.starts.front() == 0 &&
         lines.starts.back() == std::ssize(lines.indices) &&
         lines.indices.size() == lines.values.size() && std::ranges::is_sorted(lines.starts);
}

/// If a column lists every row, in order.
bool is_whole(CompressedView columns, Index j) {
  const auto size = static_cast<Index>(columns.starts.size() - 1);
  if (columns.starts[j + 1] - columns.starts[j] != size) return false;
  const Index* rows = &columns.indices[columns.starts[j]];
  Index differences = 0;
  for (Index i = 0; i < size; ++i) differences |= rows[i] ^ i;
  return differences == 0;
}

/// If entries begin..end − 1 of a line are finite, and equal to those at a stride from `mirrored`.
bool are_mirrored(const double* line, const double* mirrored, std::size_t stride, Index begin,
                  Index end) {
  double differences = 0;
#pragma omp simd reduction(+ : differences)
  for (Index l = begin; l < end; ++l) differences += std::abs(line[l] - mirrored[l * stride]);
  return differences == 0;
}

}  // namespace

DenseSymmetric::DenseSymmetric(Index size, std::vector<Index> members)
    : members_(std::move(members)),
      diagonal_(size),
      stride_((order() / dense_kernels::strip + 1) * dense_kernels::strip),
      block_(make_large_array<double>(static_cast<std::size_t>(stride_) * stride_)),
      left_(order(), 1),
      right_(left_) {}

/// Each line is counted while it is in the cache.
template <class Set>
void DenseSymmetric::load(Set set) {
  std::atomic<long long> count = 0;
  for_block_lines(stride_, [&](Index k) {
    double* entries = line(k);
    std::fill_n(entries, stride_, 0);
    if (k >= order()) return;
    set(k, entries);
    double own = 0;
#pragma omp simd reduction(+ : own)
    for (Index l = 0; l < stride_; ++l) own += entries[l] != 0 ? 1.0 : 0.0;
    count += static_cast<long long>(own);
  });
  entries_ = static_cast<double>(count);
}

std::optional<DenseSymmetric> DenseSymmetric::from(CompressedView columns, bool is_triangle) {
  const auto [starts, indices, values] = std::tie(columns.starts, columns.indices, columns.values);
  const double stored = static_cast<double>(indices.size()) * (is_triangle ? 2 : 1);
  if (stored < least_dense_share * least_dense_order * least_dense_order || !is_framed(columns))
    return std::nullopt;
  const auto size = static_cast<Index>(starts.size() - 1);
  std::vector<char> is_member(size);
  for (Index j = 0; j < size; ++j) {
    for (Index p = starts[j]; p < starts[j + 1]; ++p) {
      if (indices[p] == j) continue;
      if (indices[p] < 0 || indices[p] >= size) return std::nullopt;
      is_member[j] = is_member[indices[p]] = 1;
      if (!is_triangle) break;
    }
  }
  std::vector<Index> members;
  std::vector<Index> places(size, -1);
  for (Index j = 0; j < size; ++j) {
    if (is_member[j] == 0) continue;
    places[j] = static_cast<Index>(members.size());
    members.push_back(j);
  }
  const auto order = static_cast<double>(members.size());
  if (order < least_dense_order || stored - (size - order) < least_dense_share * order * order) {
    return std::nullopt;
  }

  DenseSymmetric matrix(size, std::move(members));
  std::atomic<bool> is_sound = true;
  matrix.load([&](Index k, double* line) {
    const Index j = matrix.members_[k];
    if (matrix.order() == size && is_whole(columns, j))
      return void(std::copy_n(&columns.values[columns.starts[j]], size, line));
    for (Index p = columns.starts[j]; p < columns.starts[j + 1]; ++p) {
      const Index row = columns.indices[p];
      if (row < 0 || row >= size || places[row] < 0) return void(is_sound = false);
      line[places[row]] += columns.values[p];
    }
  });
  for (Index j = 0; j < size; ++j) {
    for (Index p = starts[j]; p < starts[j + 1] && places[j] < 0; ++p) {
      matrix.diagonal_[j] += values[p];
    }
  }
  if (!is_sound || !matrix.make_symmetric(is_triangle)) return std::nullopt;
  matrix.finish();
  const auto is_finite = [](double value) { return std::isfinite(value); };
  if (!std::ranges::all_of(matrix.diagonal_, is_finite)) return std::nullopt;
  return matrix;
}

/// Mirrors a triangle, or gives mirrored entries their mean.
bool DenseSymmetric::make_symmetric(bool is_triangle) {
  std::vector<double> own(order());
  for (Index k = 0; k < order(); ++k) own[k] = line(k)[k];
  enum Finding { flaw = 1, above = 2, below = 4 };
  std::atomic<int> findings = 0;
  std::atomic<long long> filled = 0;
  const auto mirror = [&](Index k, Index l, long long& own_filled) {
    double& one = line(k)[l];
    double& other = line(l)[k];
    if (one == other && !is_triangle) return std::isfinite(one) ? 0 : int{flaw};
    const int found = is_triangle ? (one != 0 ? above : 0) | (other != 0 ? below : 0)
                      : agree_but_for_rounding(one, other, own[k], own[l]) &&
                              agree_but_for_rounding(other, one, own[k], own[l])
                          ? 0
                          : flaw;
    own_filled -= (one != 0 ? 1 : 0) + (other != 0 ? 1 : 0);
    one = other = is_triangle ? one + other : one / 2 + other / 2;
    own_filled += one != 0 ? 2 : 0;
    return std::isfinite(one) ? found : int{flaw};
  };
  const int parts = block_threads(order());
  in_parallel(parts, [&](int part) {
    int found = 0;
    long long own_filled = 0;
    for (Index first = part * tile; first < order(); first += parts * tile) {
      const Index end = std::min(first + tile, order());
      for (Index begin = 0; begin < end; begin += tile) {
        for (Index k = first; k < end; ++k) {
          const Index last = std::min(begin + tile, k);
          if (!is_triangle && are_mirrored(line(k), line(0) + k, stride_, begin, last)) continue;
          for (Index l = begin; l < last; ++l) found |= mirror(k, l, own_filled);
        }
      }
    }
    findings |= found;
    filled += own_filled;
  });
  entries_ += static_cast<double>(filled);
  return (findings & flaw) == 0 && findings != (above | below);
}

void DenseSymmetric::finish() {
  for (Index k = 0; k < order(); ++k) diagonal_[members_[k]] = 0;
  entries_ += static_cast<double>(size() - std::ranges::count(diagonal_, 0.0));
  for (Index k = 0; k < order(); ++k) diagonal_[members_[k]] = left_[k] * line(k)[k] * right_[k];
}

void DenseSymmetric::copy_column(Index k, Index begin, double* to) const {
  const double* from = line(k);
  const double factor = right_[k];
  for (Index l = begin; l < order(); ++l) to[l - begin] = left_[l] * from[l] * factor;
}

void DenseSymmetric::gather_row(Index i, std::span<const Index> columns, double* to) const {
  const auto k = static_cast<Index>(std::ranges::lower_bound(members_, i) - members_.begin());
  const bool is_member = k < order() && members_[k] == i;
  if (order() == size()) {
    std::ranges::transform(columns, to, [&, row = line(k), factor = left_[k]](Index j) {
      return factor * row[j] * right_[j];
    });
    return;
  }
  for (Index l = 0; const Index j : columns) {
    while (l < order() && members_[l] < j) ++l;
    if (is_member && l < order() && members_[l] == j) *to = left_[k] * line(k)[l] * right_[l];
    if (j == i) *to = diagonal_[i];
    ++to;
  }
}

void DenseSymmetric::pack(std::span<const double> x, double* packed) const {
  for (Index k = 0; k < order(); ++k) packed[k] = right_[k] * x[members_[k]];
  std::fill(packed + order(), packed + stride_, 0);
}

void DenseSymmetric::apply(std::span<const double> x, std::span<double> y) const {
  const int parts = block_threads(order());
  const std::size_t stride = stride_;
  double* packed = zeros((parts + 1) * stride);
  pack(x, packed);
  // The parts are strips of a triangle, of equal area.
  const auto first_row = [&](int part) {
    const Index strips = stride_ / dense_kernels::strip;
    return dense_kernels::strip * static_cast<Index>(strips * std::sqrt(1.0 * part / parts));
  };
  in_parallel(parts, [&](int part) {
    dense_kernels::add_symmetric_product(block_.get(), stride_, first_row(part),
                                         first_row(part + 1), packed, packed + (part + 1) * stride);
  });
  for (Index j = 0; j < size(); ++j) y[j] = diagonal_[j] * x[j];
  for (Index k = 0; k < order(); ++k) {
    double sum = 0;
    for (int part = 1; part <= parts; ++part) sum += packed[part * stride + k];
    y[members_[k]] = left_[k] * sum;
  }
}

void DenseSymmetric::apply(std::span<const double> x, std::span<double> y, Index count) const {
  const std::size_t stride = stride_;
  const std::size_t length = size();
  std::vector<double> packed(stride * count);
  std::vector<double> product(packed.size());
  for (Index c = 0; c < count; ++c) pack(x.subspan(c * length), &packed[c * stride]);
  in_shares(block_threads(order()), 0, order(), [&](Index begin, Index end, int) {
    cblas_dgemm(CblasColMajor, CblasTrans, CblasNoTrans, end - begin, count, order(), 1,
                line(begin), stride_, packed.data(), stride_, 0, product.data() + begin, stride_);
  });
  for (Index c = 0; c < count; ++c) {
    for (Index j = 0; j < size(); ++j) y[c * length + j] = diagonal_[j] * x[c * length + j];
    for (Index k = 0; k < order(); ++k) {
      y[c * length + members_[k]] = left_[k] * product[c * stride + k];
    }
  }
}

void DenseSymmetric::fold_magnitudes(std::span<const double> x, std::span<double> result,
                                     bool add) const {
  const auto fold = [&](Index j, double term) {
    result[j] = add ? result[j] + std::abs(term) : std::max(result[j], std::abs(term));
  };
  for (Index j = 0, k = 0; j < size(); ++j) {
    if (k < order() && members_[k] == j) {
      ++k;
    } else if (diagonal_[j] != 0) {
      fold(j, diagonal_[j] * x[j]);
    }
  }
  double* packed = zeros(stride_);
  pack(x, packed);
  const auto kernel = add ? dense_kernels::magnitude_sum : dense_kernels::largest_magnitude;
  for_block_lines(order(),
                  [&](Index k) { fold(members_[k], left_[k] * kernel(line(k), packed, order())); });
}

DenseSymmetric DenseSymmetric::scaled(std::span<const double> left,
                                      std::span<const double> right) const {
  DenseSymmetric result = *this;
  for (Index j = 0; j < size(); ++j) result.diagonal_[j] *= left[j] * right[j];
  for (Index k = 0; k < order(); ++k) {
    result.left_[k] *= left[members_[k]];
    result.right_[k] *= right[members_[k]];
  }
  return result;
}

DenseSymmetric DenseSymmetric::transposed() const {
  DenseSymmetric result = *this;
  std::swap(result.left_, result.right_);
  return result;
}

DenseSymmetric DenseSymmetric::principal(std::span<const double> keep) const {
  std::vector<double> diagonal;
  std::vector<Index> members;
  std::vector<Index> sources;
  for (Index j = 0, k = 0; j < size(); ++j) {
    const bool is_member = k < order() && members_[k] == j;
    if (is_member && keep[j] != 0) {
      members.push_back(static_cast<Index>(diagonal.size()));
      sources.push_back(k);
    }
    if (keep[j] != 0) diagonal.push_back(diagonal_[j]);
    k += is_member ? 1 : 0;
  }
  DenseSymmetric result(static_cast<Index>(diagonal.size()), std::move(members));
  result.diagonal_ = std::move(diagonal);
  result.load([&](Index k, double* to) {
    result.left_[k] = left_[sources[k]];
    result.right_[k] = right_[sources[k]];
    for (Index l = 0; l < result.order(); ++l) to[l] = line(sources[k])[sources[l]];
  });
  result.finish();
  return result;
}

CompressedMatrix DenseSymmetric::to_rows() const {
  if (entries_ > std::numeric_limits<Index>::max()) throw std::bad_alloc();
  CompressedMatrix rows;
  rows.indices.reserve(static_cast<std::size_t>(entries_));
  rows.values.reserve(static_cast<std::size_t>(entries_));
  for (Index j = 0, k = 0; j < size(); rows.end_line(), ++j) {
    if (k == order() || members_[k] != j) {
      if (diagonal_[j] != 0) rows.append(j, diagonal_[j]);
      continue;
    }
    for (Index l = 0; l < order(); ++l) {
      if (line(k)[l] != 0) rows.append(members_[l], left_[k] * line(k)[l] * right_[l]);
    }
    ++k;
  }
  return rows;
}

bool DenseSymmetric::has_rows(CompressedView rows) const {
  const auto [starts, indices, values] = std::tie(rows.starts, rows.indices, rows.values);
  if (!is_framed(rows) || std::ssize(starts) != size() + 1 ||
      static_cast<double>(values.size()) != entries_) {
    return false;
  }
  // With as many entries in all, it is enough that each of this matrix's is in its place.
  std::atomic<bool> is_same = true;
  const auto is_at = [&](Index p, Index j, Index row, double value) {
    return p < rows.starts[j + 1] && rows.indices[p] == row && rows.values[p] == value;
  };
  for (Index j = 0, k = 0; j < size(); ++j) {
    if (k < order() && members_[k] == j) {
      ++k;
    } else if (diagonal_[j] != 0 && !is_at(starts[j], j, j, diagonal_[j])) {
      return false;
    }
  }
  for_block_lines(order(), [&](Index k) {
    if (!is_same) return;
    const Index j = members_[k];
    bool matches = true;
    if (order() == size() && is_whole(rows, j)) {
      matches = std::memcmp(line(k), &rows.values[rows.starts[j]], size() * sizeof(double)) == 0;
    } else {
      for (Index l = 0, p = rows.starts[j]; l < order() && matches; ++l)
        matches = line(k)[l] == 0 || is_at(p++, j, members_[l], line(k)[l]);
    }
    if (!matches) is_same = false;
  });
  return is_same;
}

bool DenseSymmetric::operator==(const DenseSymmetric& other) const {
  return members_ == other.members_ && diagonal_ == other.diagonal_ && left_ == other.left_ &&
         right_ == other.right_ &&
         (block_ == other.block_ || std::equal(line(0), line(order()), other.line(0)));
}

}  // namespace detail

std::optional<SparseMatrix> dense_hessian(CompressedView columns, bool is_triangle) {
  auto dense = detail::DenseSymmetric::from(columns, is_triangle);
  if (!dense) return std::nullopt;
  const Layout layout(dense->size());
  return SparseMatrix(layout, std::move(*dense));
}

void copy_lower_column(const SparseMatrix& matrix, Index j, std::span<double> column) {
  const auto* dense = matrix.dense();
  if (dense == nullptr) {
    const CompressedMatrix& rows = matrix.local_rows();
    for (Index p = rows.starts[j + 1] - 1; p >= rows.starts[j] && rows.indices[p] >= j; --p) {
      column[rows.indices[p] - j] = rows.values[p];
    }
    return;
  }
  const std::vector<Index>& members = dense->members();
  const auto k = static_cast<Index>(std::ranges::lower_bound(members, j) - members.begin());
  column[0] = dense->diagonal()[j];
  if (k == dense->order() || members[k] != j) return;
  dense->copy_column(k, k, column.data());
  for (Index l = dense->order() - 1; members[l] - j > l - k; --l) {
    column[members[l] - j] = std::exchange(column[l - k], 0);
  }
}

void apply_block(const SparseMatrix& matrix, std::span<const double> vectors,
                 std::span<double> result, Index count) {
  if (const auto* dense = matrix.dense()) return dense->apply(vectors, result, count);
  Vector x(matrix.columns());
  Vector y(matrix.rows());
  for (std::size_t k = 0; k < static_cast<std::size_t>(count); ++k) {
    std::ranges::copy(vectors.subspan(k * x.size(), x.size()), x.local().begin());
    matrix.apply(x, y);
    std::ranges::copy(y.local(), result.subspan(k * y.size()).begin());
  }
}

}  // namespace reschur
