#include "algebra/dense_kernels.hpp"

#include <algorithm>
#include <cmath>

#include "reschur/core/vectorised.hpp"

namespace reschur::dense_kernels {
namespace {

/// `Width` results stay in registers. The last block overlaps the one before, and so needs no
/// shorter loop.
template <Fold Kind, int Width>
RESCHUR_INLINED void fold_blocks(const double* lines, int count, int size, const double* x,
                                 double* y) {
  for (int done = 0; done < size; done += Width) {
    const int first = std::min(done, size - Width);
    double totals[Width] = {};
    for (int k = 0; k < count; ++k) {
      const double* const line = lines + static_cast<std::ptrdiff_t>(k) * size + first;
      const double factor = x[k];
#pragma omp simd
      for (int i = 0; i < Width; ++i) {
        const double term = Kind == Fold::sum ? line[i] * factor : std::abs(line[i] * factor);
        totals[i] = Kind != Fold::largest ? totals[i] + term : term > totals[i] ? term : totals[i];
      }
    }
    double* const own = y + first;
#pragma omp simd
    for (int i = 0; i < Width; ++i) {
      if (Kind == Fold::sum) own[i] = totals[i];
      if (Kind == Fold::magnitudes) own[i] += first + i >= done ? totals[i] : 0;
      if (Kind == Fold::largest) own[i] = totals[i] > own[i] ? totals[i] : own[i];
    }
  }
}

template <Fold Kind>
RESCHUR_INLINED void fold_by_size(const double* lines, int count, int size, const double* x,
                                  double* y) {
  if (size >= 32) return fold_blocks<Kind, 32>(lines, count, size, x, y);
  if (size >= 8) return fold_blocks<Kind, 8>(lines, count, size, x, y);
  fold_blocks<Kind, 1>(lines, count, size, x, y);
}

}  // namespace

void fold_lines(Fold fold, const double* lines, int count, int size, const double* x, double* y) {
  vectorised([=] {
    if (fold == Fold::sum) return fold_by_size<Fold::sum>(lines, count, size, x, y);
    if (fold == Fold::magnitudes) return fold_by_size<Fold::magnitudes>(lines, count, size, x, y);
    fold_by_size<Fold::largest>(lines, count, size, x, y);
  });
}

void add_symmetric_product(const double* b, std::ptrdiff_t stride, int begin, int end,
                           const double* x, double* y) {
  vectorised([=] {
    for (int i = begin; i < end; i += strip) {
      const double* rows = b + i * stride;
      double own[strip];
      std::copy_n(x + i, strip, own);
      double s0 = 0, s1 = 0, s2 = 0, s3 = 0, s4 = 0, s5 = 0, s6 = 0, s7 = 0;
#pragma omp simd reduction(+ : s0, s1, s2, s3, s4, s5, s6, s7)
      for (int j = 0; j < i; ++j) {
        const double b0 = rows[j], b1 = rows[stride + j];
        const double b2 = rows[2 * stride + j], b3 = rows[3 * stride + j];
        const double b4 = rows[4 * stride + j], b5 = rows[5 * stride + j];
        const double b6 = rows[6 * stride + j], b7 = rows[7 * stride + j];
        s0 += b0 * x[j], s1 += b1 * x[j], s2 += b2 * x[j], s3 += b3 * x[j];
        s4 += b4 * x[j], s5 += b5 * x[j], s6 += b6 * x[j], s7 += b7 * x[j];
        y[j] += (b0 * own[0] + b1 * own[1] + b2 * own[2] + b3 * own[3]) +
                (b4 * own[4] + b5 * own[5] + b6 * own[6] + b7 * own[7]);
      }
      const double sums[strip] = {s0, s1, s2, s3, s4, s5, s6, s7};
      for (int r = 0; r < strip; ++r) {
        y[i + r] += sums[r];
        for (int c = 0; c < strip; ++c) y[i + r] += rows[r * stride + i + c] * own[c];
      }
    }
  });
}

double product(const double* row, const double* x, int size) {
  return vectorised([=] {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int j = 0; j < size; ++j) sum += row[j] * x[j];
    return sum;
  });
}

double magnitude_sum(const double* row, const double* x, int size) {
  return vectorised([=] {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int j = 0; j < size; ++j) sum += std::abs(row[j] * x[j]);
    return sum;
  });
}

double largest_magnitude(const double* row, const double* x, int size) {
  return vectorised([=] {
    double largest = 0;
#pragma omp simd reduction(max : largest)
    for (int j = 0; j < size; ++j) {
      const double magnitude = std::abs(row[j] * x[j]);
      largest = magnitude > largest ? magnitude : largest;
    }
    return largest;
  });
}

}  // namespace reschur::dense_kernels
