// A narrow triangular solve with many right sides, in registers. At these widths OpenBLAS's trsm
// runs at a fraction of the rate of its products.

#include <algorithm>

#include "reschur/core/vectorised.hpp"
#include "reschur/factorization/blas.hpp"

namespace reschur::blas {
namespace {

/// With so many columns and vectors of rows, sums and operands fill the sixteen registers of AVX2.
constexpr int strip = 4;
constexpr int vectors = 3;

template <class T>
RESCHUR_INLINED void divide_tiles(Block<T> x, Block<const T> lower, bool forward) {
  using Lanes [[gnu::vector_size(32), gnu::may_alias]] = T;
  constexpr int height = vectors * sizeof(Lanes) / sizeof(T);
  const int n = x.columns;
  const int padded = (n + strip - 1) / strip * strip;
  // In the order of elimination, with the diagonal inverted.
  const auto place = [&](int j) { return forward ? j : n - 1 - j; };
  T upper[narrow][narrow];
  for (int k = 0; k < padded; ++k) {
    for (int j = k; j < padded; ++j)
      upper[k][j] = j >= n ? 0 : forward ? lower(j, k) : lower(place(k), place(j));
    if (k < n) upper[k][k] = 1 / upper[k][k];
  }
  Lanes tile[narrow][vectors];
  const auto column = [&](int j) { return reinterpret_cast<T*>(tile[j]); };
  std::fill_n(column(0), padded * height, 0);
  for (int top = 0; top < x.rows; top += height) {
    const auto copy = [count = x.rows - top](const T* from, T* to) {
      count < height ? std::copy_n(from, count, to) : std::copy_n(from, height, to);
    };
    for (int j = 0; j < n; ++j) copy(&x(top, place(j)), column(j));
    for (int first = 0; first < n; first += strip) {
      Lanes sums[strip][vectors];
      const auto subtract = [&](int k, int from) {
#pragma GCC unroll 12
        for (int p = from * vectors; p < strip * vectors; ++p)
          sums[p / vectors][p % vectors] -= tile[k][p % vectors] * upper[k][first + p / vectors];
      };
#pragma GCC unroll 12
      for (int p = 0; p < strip * vectors; ++p)
        sums[p / vectors][p % vectors] = tile[first + p / vectors][p % vectors];
      for (int k = 0; k < first; ++k) subtract(k, 0);
#pragma GCC unroll 4
      for (int k = first; k < first + strip; ++k) {
        for (int v = 0; v < vectors; ++v) tile[k][v] = sums[k - first][v] * upper[k][k];
        subtract(k, k - first + 1);
      }
    }
    for (int j = 0; j < n; ++j) copy(column(j), &x(top, place(j)));
  }
}

}  // namespace

void divide_narrow(Block<float> x, Block<const float> lower, bool forward) {
  vectorised([=] { divide_tiles(x, lower, forward); });
}
void divide_narrow(Block<double> x, Block<const double> lower, bool forward) {
  vectorised([=] { divide_tiles(x, lower, forward); });
}

}  // namespace reschur::blas
