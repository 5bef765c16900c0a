#include "supernodal/triangular_tiles.hpp"

#include <algorithm>
#include <cstring>
#include <memory>
#include <vector>

#include "reschur/core/vectorised.hpp"

namespace reschur::kernels {
namespace {

/// A tile's sums and operands fill sixteen registers.
constexpr int tile_vectors = 3;
constexpr int strip_columns = 4;
constexpr std::size_t widest_vector = 64;

/// For each strip of columns j and each column k up to its end, the strip's entries of L Σ; but on
/// the diagonal Σ L⁻¹, and zeros beyond the matrix.
template <class T>
void pack_triangle(blas::Block<T> l, const signed char* signs, int width, T* packed) {
  for (int first = 0; first < width; first += strip_columns) {
    const bool is_whole = first + strip_columns <= width;
    int k = 0;
    for (; k < first && is_whole; ++k, packed += strip_columns) {
      for (int j = 0; j < strip_columns; ++j) packed[j] = l(first + j, k) * signs[k];
    }
    for (; k < first + strip_columns; ++k) {
      for (int j = first; j < first + strip_columns; ++j) {
        *packed++ = j >= width || j < k ? 0 : j == k ? signs[k] / l(k, k) : l(j, k) * signs[k];
      }
    }
  }
}

/// `tile` has `Vectors` vectors for each column.
template <int Vectors, class Lanes, class T>
void solve_tile(Lanes* tile, int width, const T* packed) {
  for (int first = 0; first < width; first += strip_columns) {
    Lanes* own = tile + static_cast<std::ptrdiff_t>(first) * Vectors;
    Lanes sums[strip_columns][Vectors];
#pragma GCC unroll 12
    for (int p = 0; p < strip_columns * Vectors; ++p) sums[p / Vectors][p % Vectors] = own[p];
    for (const Lanes* earlier = tile; earlier != own; earlier += Vectors, packed += strip_columns) {
#pragma GCC unroll 12
      for (int p = 0; p < strip_columns * Vectors; ++p) {
        sums[p / Vectors][p % Vectors] -= earlier[p % Vectors] * packed[p / Vectors];
      }
    }
#pragma GCC unroll 4
    for (int k = 0; k < strip_columns; ++k, packed += strip_columns) {
#pragma GCC unroll 3
      for (int v = 0; v < Vectors; ++v) {
        own[k * Vectors + v] = sums[k][v] *= packed[k];
#pragma GCC unroll 4
        for (int j = k + 1; j < strip_columns; ++j) sums[j][v] -= sums[k][v] * packed[j];
      }
    }
  }
}

/// Copies up to `Vectors` vectors of rows out, solves for them, and copies them back.
template <int Vectors, std::size_t Bytes, class T>
void divide_tile(blas::Block<T> rows, T* tile, const T* packed) {
  using Lanes [[gnu::vector_size(Bytes), gnu::may_alias]] = T;
  constexpr std::size_t height = Vectors * Bytes / sizeof(T);
  const auto copy = [&](T* to, const T* from) {
    if (rows.rows == height) {
      std::memcpy(to, from, Vectors * Bytes);
    } else {
      std::copy_n(from, rows.rows, to);
    }
  };
  const int filled = rows.rows == height ? rows.columns : 0;
  std::fill(tile + filled * height, tile + (rows.columns + strip_columns) * height, 0);
  for (int j = 0; j < rows.columns; ++j) copy(tile + j * height, rows.column(j));
  solve_tile<Vectors>(reinterpret_cast<Lanes*>(tile), rows.columns, packed);
  for (int j = 0; j < rows.columns; ++j) copy(rows.column(j), tile + j * height);
}

template <std::size_t Bytes, class T>
void divide_tiles(blas::Block<T> rows, T* tile, const T* packed) {
  constexpr int lanes = Bytes / sizeof(T);
  for (int begin = 0, end = 0; begin < rows.rows; begin = end) {
    end = std::min(begin + tile_vectors * lanes, rows.rows);
    end - begin > 2 * lanes
        ? divide_tile<tile_vectors, Bytes>(rows.row_range(begin, end), tile, packed)
        : divide_tile<2, Bytes>(rows.row_range(begin, end), tile, packed);
  }
}

template <class T>
void divide(blas::Block<T> rows, blas::Block<T> l, const signed char* signs) {
  if (rows.rows == 0) return;
  const std::size_t padded = rows.columns + strip_columns;
  const std::size_t tile_size = padded * tile_vectors * widest_vector / sizeof(T);
  std::size_t room =
      (tile_size + padded * (padded + strip_columns) / 2) * sizeof(T) + widest_vector;
  thread_local std::vector<T> space;
  if (space.size() < room / sizeof(T)) space.resize(room / sizeof(T));
  void* start = space.data();
  T* tile = static_cast<T*>(std::align(widest_vector, sizeof(T), start, room));
  pack_triangle(l, signs, rows.columns, tile + tile_size);
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512f"))
    return divide_tiles<widest_vector>(rows, tile, tile + tile_size);
#endif
  divide_tiles<widest_vector / 2>(rows, tile, tile + tile_size);
}

}  // namespace

RESCHUR_VECTORISED void divide_rows(blas::Block<float> rows, blas::Block<float> l,
                                    const signed char* signs) {
  divide(rows, l, signs);
}
RESCHUR_VECTORISED void divide_rows(blas::Block<double> rows, blas::Block<double> l,
                                    const signed char* signs) {
  divide(rows, l, signs);
}

}  // namespace reschur::kernels
