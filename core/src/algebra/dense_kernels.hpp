#pragma once

// The inner loops of DenseSymmetric, and of a sparse matrix that has all its entries.

#include <cstddef>

namespace reschur::dense_kernels {

/// The rows that are read side by side.
inline constexpr int strip = 8;

/// y += B x, for the part of a symmetric B in rows begin..end − 1 and to the left of them, and its
/// mirror image. So only half of B is read. Both ends are multiples of `strip`.
void add_symmetric_product(const double* b, std::ptrdiff_t stride, int begin, int end,
                           const double* x, double* y);

/// The sum, and the largest, of |row[j] x[j]|.
double magnitude_sum(const double* row, const double* x, int size);
double largest_magnitude(const double* row, const double* x, int size);

double product(const double* row, const double* x, int size);

/// For `count` lines of that size, which follow one another, and the terms lines[k][i] x[k]: y[i]
/// becomes their sum, or gains the sum of their magnitudes, or is raised to the largest of those.
enum class Fold { sum, magnitudes, largest };
void fold_lines(Fold fold, const double* lines, int count, int size, const double* x, double* y);

/// A line of a sparse matrix whose ascending positions follow one another is a dense one. A short
/// line does not repay a call.
inline constexpr int least_run = 16;
inline bool is_long_run(const int* positions, int size) {
  return size >= least_run && positions[size - 1] - positions[0] == size - 1;
}

}  // namespace reschur::dense_kernels
