#include "reschur/factorization/signed_cholesky.hpp"

#include <vector>

#include "reschur/core/check.hpp"

namespace reschur {
namespace {

/// Up to this order, calls of the blocked kernels would cost more than they save.
constexpr int largest_unblocked = 16;
/// Up to this many columns, plain loops beat copying the rows into tiles.
constexpr int largest_inline_solve = 3;

bool leads(const Rotation* rotations, int j) { return rotations != nullptr && rotations[j].leads; }

template <class T>
int factor_small(blas::Block<T> a, signed char* signs, double* magnitudes, Rotation* rotations) {
  const auto update = [&](int j, int earlier) {
    T* column = a.column(j);
    for (int k = 0; k < earlier; ++k) {
      const T factor = a(j, k) * signs[k];
      magnitudes[j] += factor * factor;
      for (int i = j; i < a.rows; ++i) column[i] -= factor * a(i, k);
    }
  };
  int repaired = -1;
  for (int j = 0; j < a.columns; ++j) {
    T* column = a.column(j);
    if (j == 0 || !leads(rotations, j - 1)) update(j, j);
    if (leads(rotations, j)) {
      update(j + 1, j);
      diagonalise_pair(a, j, signs[j], magnitudes, rotations[j]);
    }
    signs[j] = settled_sign(signs[j], column[j]);
    const double computed = column[j] * signs[j];
    const double pivot = repaired_pivot<T>(computed, magnitudes[j]);
    if (pivot != computed && repaired < 0) repaired = j;
    column[j] = static_cast<T>(std::sqrt(pivot));
    const T scale = signs[j] / column[j];
    for (int i = j + 1; i < a.rows; ++i) column[i] *= scale;
  }
  return repaired;
}

}  // namespace

template <class T>
void eliminate_rows(blas::Block<T> rows, blas::Block<T> factored, const signed char* signs,
                    const Rotation* rotations) {
  for (int j = 0; j < rows.columns; ++j) {
    if (!leads(rotations, j)) continue;
    const Rotation rotation = rotations[j];
    for (int i = 0; i < rows.rows; ++i) rotation.apply(rows(i, j), rows(i, j + 1));
  }
  if (rows.columns <= largest_inline_solve) {
    for (int j = 0; j < rows.columns; ++j) {
      T* column = rows.column(j);
      for (int k = 0; k < j; ++k) {
        const T factor = factored(j, k) * signs[k];
        for (int i = 0; i < rows.rows; ++i) column[i] -= factor * rows(i, k);
      }
      const T scale = signs[j] / factored(j, j);
      for (int i = 0; i < rows.rows; ++i) column[i] *= scale;
    }
    return;
  }
  blas::divide_right(rows, factored, blas::transposed);
  for (int j = 0; j < rows.columns; ++j) {
    if (signs[j] < 0) std::ranges::for_each_n(rows.column(j), rows.rows, [](T& v) { v = -v; });
  }
}

template <class T>
int signed_cholesky(blas::Block<T> block, signed char* signs, double* magnitudes,
                    Rotation* rotations) {
  const int n = block.columns;
  RESCHUR_CHECK(block.rows >= n);
  if (n <= largest_unblocked) return factor_small(block, signs, magnitudes, rotations);
  const int half = leads(rotations, n / 2 - 1) ? n / 2 + 1 : n / 2;
  const int trailing = n - half;
  const auto first = block.part(0, 0, half, half);
  const auto below = block.part(half, 0, trailing, half);
  const auto second = block.part(half, half, trailing, trailing);

  const int repaired_first = signed_cholesky(first, signs, magnitudes, rotations);
  eliminate_rows(below, first, signs, rotations);
  thread_local std::vector<T> storage;
  storage.resize(std::max(storage.size(), static_cast<std::size_t>(trailing) * half));
  const blas::Block<T> with_signs{storage.data(), trailing, half, trailing};
  for (int j = 0; j < half; ++j) {
    const T sign = signs[j];
#pragma omp simd
    for (int i = 0; i < trailing; ++i) {
      with_signs(i, j) = below(i, j) * sign;
      magnitudes[half + i] += below(i, j) * below(i, j);
    }
  }
  blas::multiply(-1, below, blas::plain, with_signs, blas::transposed, 1, second);
  Rotation* later = rotations == nullptr ? nullptr : rotations + half;
  const int repaired_second = signed_cholesky(second, signs + half, magnitudes + half, later);
  for (int j = 0; j < half && later != nullptr; ++j) {
    for (int i = 0; i < trailing; ++i) {
      if (later[i].leads) later[i].apply(below(i, j), below(i + 1, j));
    }
  }
  return repaired_first >= 0 || repaired_second < 0 ? repaired_first : half + repaired_second;
}

template int signed_cholesky(blas::Block<float>, signed char*, double*, Rotation*);
template int signed_cholesky(blas::Block<double>, signed char*, double*, Rotation*);
template void eliminate_rows(blas::Block<float>, blas::Block<float>, const signed char*,
                             const Rotation*);
template void eliminate_rows(blas::Block<double>, blas::Block<double>, const signed char*,
                             const Rotation*);

}  // namespace reschur
