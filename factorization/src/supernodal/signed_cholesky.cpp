#include "reschur/factorization/signed_cholesky.hpp"

#include <vector>

#include "reschur/core/check.hpp"

namespace reschur {
namespace {

/// A block of this order fits the first-level cache, and BLAS calls would cost more than they save.
constexpr int largest_unblocked = 32;

template <class T>
int factor_small(blas::Block<T> a, const signed char* signs, double* magnitudes) {
  int repaired = -1;
  for (int j = 0; j < a.columns; ++j) {
    T* column = a.column(j);
    for (int k = 0; k < j; ++k) {
      const T factor = a(j, k) * signs[k];
      magnitudes[j] += factor * factor;
      for (int i = j; i < a.rows; ++i) column[i] -= factor * a(i, k);
    }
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
void eliminate_rows(blas::Block<T> rows, blas::Block<T> factored, const signed char* signs) {
  blas::divide_right(rows, factored, blas::transposed);
  for (int j = 0; j < rows.columns; ++j) {
    if (signs[j] > 0) continue;
    for (int i = 0; i < rows.rows; ++i) rows(i, j) = -rows(i, j);
  }
}

template <class T>
int signed_cholesky(blas::Block<T> block, const signed char* signs, double* magnitudes) {
  const int n = block.columns;
  RESCHUR_CHECK(block.rows >= n);
  if (n <= largest_unblocked) return factor_small(block, signs, magnitudes);
  const int half = n / 2;
  const int trailing = n - half;
  const auto first = block.part(0, 0, half, half);
  const auto below = block.part(half, 0, trailing, half);
  const auto second = block.part(half, half, trailing, trailing);

  const int repaired_first = signed_cholesky(first, signs, magnitudes);
  eliminate_rows(below, first, signs);
  std::vector<T> storage(static_cast<std::size_t>(trailing) * half);
  const blas::Block<T> with_signs{storage.data(), trailing, half, trailing};
  for (int j = 0; j < half; ++j) {
    for (int i = 0; i < trailing; ++i) {
      with_signs(i, j) = below(i, j) * signs[j];
      magnitudes[half + i] += below(i, j) * below(i, j);
    }
  }
  blas::multiply(-1, below, blas::plain, with_signs, blas::transposed, 1, second);
  const int repaired_second = signed_cholesky(second, signs + half, magnitudes + half);
  return repaired_first >= 0 || repaired_second < 0 ? repaired_first : half + repaired_second;
}

template int signed_cholesky(blas::Block<float>, const signed char*, double*);
template int signed_cholesky(blas::Block<double>, const signed char*, double*);
template void eliminate_rows(blas::Block<float>, blas::Block<float>, const signed char*);
template void eliminate_rows(blas::Block<double>, blas::Block<double>, const signed char*);

}  // namespace reschur
