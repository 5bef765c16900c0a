#include "supernodal/panel_kernels.hpp"

#include <algorithm>

#include "reschur/core/vectorised.hpp"

namespace reschur::kernels {
namespace {

using blas::Block;

/// Columns that are read side by side: enough streams to keep the memory busy.
constexpr int group = 8;
/// Adding up the lanes of a vector sum costs more than it saves on shorter columns.
constexpr int shortest_vector_sum = 20;

template <int Width, class T>
void product_group(Block<const T> b, const double* x, double* y) {
  double factors[Width];
  std::copy_n(x, Width, factors);
#pragma omp simd
  for (int i = 0; i < b.rows; ++i) {
    double sum = y[i];
    for (int j = 0; j < Width; ++j) sum -= b(i, j) * factors[j];
    y[i] = sum;
  }
}

template <class T>
void product(Block<const T> b, const double* x, double* y) {
  int j = 0;
  for (; j + group <= b.columns; j += group) {
    product_group<group>(b.part(0, j, b.rows, group), x + j, y);
  }
  for (; j + 2 <= b.columns; j += 2) product_group<2>(b.part(0, j, b.rows, 2), x + j, y);
  if (j < b.columns) product_group<1>(b.part(0, j, b.rows, 1), x + j, y);
}

template <class T>
void transposed(Block<const T> b, const double* y, double* x) {
  int j = 0;
  for (; j + group <= b.columns; j += group) {
    double s0 = 0, s1 = 0, s2 = 0, s3 = 0, s4 = 0, s5 = 0, s6 = 0, s7 = 0;
#pragma omp simd reduction(+ : s0, s1, s2, s3, s4, s5, s6, s7)
    for (int i = 0; i < b.rows; ++i) {
      s0 += b(i, j) * y[i];
      s1 += b(i, j + 1) * y[i];
      s2 += b(i, j + 2) * y[i];
      s3 += b(i, j + 3) * y[i];
      s4 += b(i, j + 4) * y[i];
      s5 += b(i, j + 5) * y[i];
      s6 += b(i, j + 6) * y[i];
      s7 += b(i, j + 7) * y[i];
    }
    const double sums[group] = {s0, s1, s2, s3, s4, s5, s6, s7};
    for (int k = 0; k < group; ++k) x[j + k] -= sums[k];
  }
  for (; j < b.columns; ++j) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int i = 0; i < b.rows; ++i) sum += b(i, j) * y[i];
    x[j] -= sum;
  }
}

template <class T>
void forward_groups(Block<const T> l, double* v) {
  for (int begin = 0; begin < l.columns; begin += group) {
    const int end = std::min(begin + group, l.columns);
    for (int j = begin; j < end; ++j) {
      double sum = v[j];
      for (int k = begin; k < j; ++k) sum -= l(j, k) * v[k];
      v[j] = sum * (1.0 / l(j, j));
    }
    product(l.part(end, begin, l.rows - end, end - begin), v + begin, v + end);
  }
}

template <class T>
void backward_groups(Block<const T> l, double* v) {
  if (l.rows < shortest_vector_sum) {
    for (int j = l.columns - 1; j >= 0; --j) {
      double sum = v[j];
      for (int i = l.rows - 1; i > j; --i) sum -= l(i, j) * v[i];
      v[j] = sum * (1.0 / l(j, j));
    }
    return;
  }
  for (int begin = (l.columns - 1) / group * group; begin >= 0; begin -= group) {
    const int end = std::min(begin + group, l.columns);
    transposed(l.part(end, begin, l.rows - end, end - begin), v + end, v + begin);
    for (int j = end - 1; j >= begin; --j) {
      double sum = v[j];
      for (int i = end - 1; i > j; --i) sum -= l(i, j) * v[i];
      v[j] = sum * (1.0 / l(j, j));
    }
  }
}

}  // namespace

RESCHUR_VECTORISED void subtract_product(Block<const float> b, const double* x, double* y) {
  product(b, x, y);
}
RESCHUR_VECTORISED void subtract_product(Block<const double> b, const double* x, double* y) {
  product(b, x, y);
}
RESCHUR_VECTORISED void subtract_transposed(Block<const float> b, const double* y, double* x) {
  transposed(b, y, x);
}
RESCHUR_VECTORISED void subtract_transposed(Block<const double> b, const double* y, double* x) {
  transposed(b, y, x);
}
RESCHUR_VECTORISED void forward(Block<const float> trapezoid, double* v) {
  forward_groups(trapezoid, v);
}
RESCHUR_VECTORISED void forward(Block<const double> trapezoid, double* v) {
  forward_groups(trapezoid, v);
}
RESCHUR_VECTORISED void backward(Block<const float> trapezoid, double* v) {
  backward_groups(trapezoid, v);
}
RESCHUR_VECTORISED void backward(Block<const double> trapezoid, double* v) {
  backward_groups(trapezoid, v);
}

}  // namespace reschur::kernels
