#include "reschur/factorization/dense_cholesky.hpp"

#include <algorithm>
#include <cmath>

#include "frontal/front.hpp"
#include "reschur/core/error.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/parallel.hpp"
#include "reschur/factorization/signed_cholesky.hpp"
#include "supernodal/flush_denormals.hpp"
#include "supernodal/panel_kernels.hpp"

namespace reschur {
namespace {

/// Wide strips multiply faster, but their diagonal blocks are factored on one thread. With this
/// many, that is a small part of the work.
Index strip_width(double size) {
  constexpr double strips = 12;
  constexpr double narrowest = 64;
  constexpr double widest = 256;
  return static_cast<Index>(std::clamp(size / strips, narrowest, widest));
}

/// Calls work(begin, end) for parts of the rows first..block.rows − 1.
template <class Work>
void share_rows(const blas::Block<double>& block, Index first, Work work) {
  const int parts = loop_threads(static_cast<std::ptrdiff_t>(block.rows - first) * block.columns);
  in_shares(parts, first, block.rows, [&](Index begin, Index end, int) {
    [[maybe_unused]] const FlushDenormals flush;
    work(begin, end);
  });
}

}  // namespace

double DenseCholesky::bytes(double size) {
  if (size <= small_size) return sizeof(double) * size * size;
  return sizeof(double) * size * (size + strip_width(size)) / 2;
}

double DenseCholesky::factor_work(double size, int threads) {
  // A front's narrow tiles reach a third of the rate of a large product.
  if (size <= small_size) return size * size * (size * work::dense_flop + work::sparse_entry);
  // The diagonal blocks are on one thread, and cost this many sparse entries for each row.
  constexpr double row_overhead = 400;
  return (size * size * size / 3 * work::dense_flop + 2 * bytes(size) * work::byte) /
             work::speedup(threads) +
         row_overhead * size * work::sparse_entry;
}

double DenseCholesky::solve_work(double size, int threads) {
  if (size <= small_size) return size * size * work::sparse_entry / 3;
  return 2 * bytes(size) * work::byte / work::memory_speedup(threads);
}

void DenseCholesky::resize(Index size, Index positive) {
  const bool is_small = size <= small_size;
  signs_.assign(size, -1);
  std::fill_n(signs_.begin(), positive, 1);
  diagonal_.resize(size);
  strips_.clear();
  std::size_t count = is_small ? Front::size(size, size) : 0;
  for (Index first = 0, width = 0; first < size && !is_small; first += width) {
    width = std::min(strip_width(size), (first < positive ? positive : size) - first);
    strips_.push_back({first, {nullptr, size - first, width, size - first}});
    count += static_cast<std::size_t>(size - first) * width;
  }
  if (count > capacity_ || !values_) {
    values_.reset();
    values_ = make_large_array<double>(capacity_ = count);
  }
  if (is_small) strips_.push_back({0, Front(values_.get(), size, size).columns});
  for (double* next = values_.get(); auto& [first, block] : strips_) {
    if (!is_small) block.data = next;
    next = block.column(block.columns);
    for (Index j = 0; j < block.columns; ++j) diagonal_[first + j] = &block(j, j);
  }
}

void DenseCholesky::load(const std::function<void(Index, std::span<double>)>& set,
                         const std::function<bool()>& should_stop) {
  if (size() <= small_size) {
    std::fill_n(values_.get(), Front::size(size(), size()), 0);
    for (Index j = 0; j < size(); ++j) set(j, column(j));
    return;
  }
  for (const Strip& strip : strips_) {
    // The first touch of so much memory takes seconds.
    if (should_stop && should_stop()) throw Stopped();
    const auto& block = strip.block;
    const int parts = loop_threads(static_cast<std::ptrdiff_t>(block.rows) * block.columns);
    in_shares(parts, 0, block.columns, [&](Index begin, Index end, int) {
      for (Index j = begin; j < end; ++j) {
        std::fill_n(block.column(j), block.rows, 0);
        set(strip.first + j, column(strip.first + j));
      }
    });
  }
}

Index DenseCholesky::factor(const std::function<bool()>& should_stop) {
  if (size() <= small_size) {
    [[maybe_unused]] const FlushDenormals flush;
    return factor_front(Front(values_.get(), size(), size()), {}, signs_.data(), nullptr, nullptr);
  }
  magnitudes_.resize(size());
  const BlasThreads serial_blas(1);
  Index repaired = -1;
  for (const Strip& strip : strips_) {
    if (should_stop && should_stop()) throw Stopped();
    const auto& block = strip.block;
    signed char* signs = &signs_[strip.first];
    for (Index j = 0; j < block.columns; ++j) magnitudes_[strip.first + j] = std::abs(block(j, j));
    share_rows(block, 0, [&](Index begin, Index end) { subtract_earlier(strip, begin, end); });
    {
      [[maybe_unused]] const FlushDenormals flush;
      const Index own =
          signed_cholesky(block.row_range(0, block.columns), signs, &magnitudes_[strip.first]);
      if (own >= 0 && repaired < 0) repaired = strip.first + own;
    }
    share_rows(block, block.columns, [&](Index begin, Index end) {
      eliminate_rows(block.row_range(begin, end), block, signs);
    });
  }
  return repaired;
}

void DenseCholesky::subtract_earlier(const Strip& strip, Index begin, Index end) {
  for (const Strip* source = strips_.data(); source != &strip; ++source) {
    const Index top = strip.first - source->first;
    const auto own = source->block.row_range(top, top + strip.block.columns);
    blas::multiply(-signs_[source->first], source->block.row_range(top + begin, top + end),
                   blas::plain, own, blas::transposed, 1, strip.block.row_range(begin, end));
    // Terms of the pivot's own sign cannot exceed the diagonal entry and the others together.
    for (Index j = 0; j < own.columns && signs_[source->first] != signs_[strip.first]; ++j) {
      for (Index i = begin; i < std::min(end, own.rows); ++i) {
        magnitudes_[strip.first + i] += own(i, j) * own(i, j);
      }
    }
  }
}

void DenseCholesky::solve(std::span<double> v) const {
  forward(v);
  for (Index j = 0; j < size(); ++j) v[j] *= signs_[j];
  backward(v);
}

void DenseCholesky::forward(std::span<double> v) const {
  for (const auto& [first, block] : strips_) {
    const auto l = block.read_only();
    double* own = v.data() + first;
    kernels::forward(l.row_range(0, l.columns), own);
    if (l.rows == l.columns) return;
    share_rows(block, l.columns, [&](Index begin, Index end) {
      kernels::subtract_product(l.row_range(begin, end), own, own + begin);
    });
  }
}

void DenseCholesky::backward(std::span<double> v) const {
  for (auto strip = strips_.rbegin(); strip != strips_.rend(); ++strip) {
    const auto l = strip->block.read_only();
    const auto below = l.row_range(l.columns, l.rows);
    double* own = v.data() + strip->first;
    const int parts = loop_threads(static_cast<std::ptrdiff_t>(below.rows) * below.columns);
    in_shares(parts, 0, l.columns, [&](Index begin, Index end, int) {
      if (below.rows == 0) return;
      kernels::subtract_transposed(below.part(0, begin, below.rows, end - begin), own + l.columns,
                                   own + begin);
    });
    kernels::backward(l.row_range(0, l.columns), own);
  }
}

}  // namespace reschur
