#pragma once

// The BLAS-3 calls of the project, by columns and in either precision.

#include <cblas.h>

#include <cstddef>
#include <type_traits>

namespace reschur::blas {

/// A block of a matrix that is stored by columns.
template <class T>
struct Block {
  T* data;
  int rows;
  int columns;
  int stride;

  T* column(int j) const { return data + static_cast<std::ptrdiff_t>(j) * stride; }
  T& operator()(int i, int j) const { return column(j)[i]; }
  Block part(int i, int j, int height, int width) const {
    return {column(j) + i, height, width, stride};
  }
  Block row_range(int begin, int end) const { return part(begin, 0, end - begin, columns); }
  Block<const T> read_only() const { return {data, rows, columns, stride}; }
};

inline constexpr CBLAS_TRANSPOSE plain = CblasNoTrans;
inline constexpr CBLAS_TRANSPOSE transposed = CblasTrans;

/// C = alpha · op(A) op(B) + beta · C
template <class A, class B, class T>
void multiply(double alpha, Block<A> a, CBLAS_TRANSPOSE op_a, Block<B> b, CBLAS_TRANSPOSE op_b,
              double beta, Block<T> c) {
  if (c.rows == 0 || c.columns == 0) return;
  const auto call = [&](auto routine) {
    routine(CblasColMajor, op_a, op_b, c.rows, c.columns, op_a == plain ? a.columns : a.rows,
            static_cast<T>(alpha), a.data, a.stride, b.data, b.stride, static_cast<T>(beta), c.data,
            c.stride);
  };
  if constexpr (std::is_same_v<T, float>) {
    call(cblas_sgemm);
  } else {
    call(cblas_dgemm);
  }
}

inline constexpr int narrow = 32;
/// As divide_right(), for at most `narrow` columns. `forward` stands for the transpose.
void divide_narrow(Block<float> x, Block<const float> lower, bool forward);
void divide_narrow(Block<double> x, Block<const double> lower, bool forward);

/// X ← X op(L)⁻¹, for a lower triangular L. It recurses, so that most of the work is in products.
template <class L, class T>
void divide_right(Block<T> x, Block<L> lower, CBLAS_TRANSPOSE op) {
  const int n = x.columns;
  const bool forward = op == transposed;
  if (x.rows == 0) return;
  if (n <= narrow) return divide_narrow(x, lower.read_only(), forward);
  const int half = (n / 2 + 7) / 8 * 8;
  const Block<T> left = x.part(0, 0, x.rows, half);
  const Block<T> right = x.part(0, half, x.rows, n - half);
  const Block<L> first = lower.part(0, 0, half, half);
  const Block<L> second = lower.part(half, half, n - half, n - half);
  divide_right(forward ? left : right, forward ? first : second, op);
  multiply(-1, forward ? left : right, plain, lower.part(half, 0, n - half, half), op, 1,
           forward ? right : left);
  divide_right(forward ? right : left, forward ? second : first, op);
}

}  // namespace reschur::blas
