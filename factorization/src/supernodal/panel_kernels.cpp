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
/// Up to these sizes, a panel is not worth packing for vector instructions.
constexpr int widest_narrow = 6;
constexpr int tallest_narrow = 48;

template <int Width, class T>
RESCHUR_INLINED void product_group(Block<const T> b, const double* x, double* y) {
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
RESCHUR_INLINED void product(Block<const T> b, const double* x, double* y) {
  int j = 0;
  for (; j + group <= b.columns; j += group) {
    product_group<group>(b.part(0, j, b.rows, group), x + j, y);
  }
  for (; j + 2 <= b.columns; j += 2) product_group<2>(b.part(0, j, b.rows, 2), x + j, y);
  if (j < b.columns) product_group<1>(b.part(0, j, b.rows, 1), x + j, y);
}

template <class T>
RESCHUR_INLINED void transposed(Block<const T> b, const double* y, double* x) {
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
RESCHUR_INLINED void forward_groups(Block<const T> l, double* v) {
  if (l.rows == l.columns && l.rows < shortest_vector_sum) {
    for (int j = 0; j < l.rows; ++j) {
      double sum = v[j];
      for (int k = 0; k < j; ++k) sum -= l(j, k) * v[k];
      v[j] = sum * (1.0 / l(j, j));
    }
    return;
  }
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
RESCHUR_INLINED void backward_groups(Block<const T> l, double* v) {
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

/// A narrow panel's entries stay in registers, and each of its rows is visited once.
template <int Width, class T>
RESCHUR_INLINED void narrow_down(const Sweep<T>& sweep, const Panel& panel) {
  const auto l = panel.block(sweep.values);
  const Index* rows = sweep.rows + panel.row_offset;
  double own[Width];
  sweep.load(panel, Width, own);
  for (int j = 0; j < Width; ++j) {
    for (int k = 0; k < j; ++k) own[j] -= l(j, k) * own[k];
    own[j] *= 1.0 / l(j, j);
  }
  sweep.keep(panel, Width, own);
  for (int i = Width; i < l.rows; ++i) {
    double sum = sweep.sums[rows[i]];
    for (int j = 0; j < Width; ++j) sum -= l(i, j) * own[j];
    sweep.sums[rows[i]] = sum;
  }
}

template <int Width, class T>
RESCHUR_INLINED void narrow_up(const Sweep<T>& sweep, const Panel& panel) {
  const auto l = panel.block(sweep.values);
  const Index* rows = sweep.rows + panel.row_offset;
  double own[Width];
  for (int j = 0; j < Width; ++j) own[j] = sweep.x[panel.first + j];
  // The nearest rows have only just been computed, and come last.
  for (int i = l.rows - 1; i >= Width; --i) {
    const double entry = sweep.x[rows[i]];
    for (int j = 0; j < Width; ++j) own[j] -= l(i, j) * entry;
  }
  for (int j = Width - 1; j >= 0; --j) {
    own[j] *= 1.0 / l(j, j);
    for (int k = 0; k < j; ++k) own[k] -= l(j, k) * own[j];
  }
  sweep.store(panel, Width, own);
}

template <class T>
RESCHUR_INLINED void wide_down(const Sweep<T>& sweep, const Panel& panel) {
  const Index* rows = sweep.rows + panel.row_offset;
  double* packed = sweep.packed;
  sweep.load(panel, panel.width, packed);
  std::fill(packed + panel.width, packed + panel.height, 0);
  forward_groups(panel.block(sweep.values), packed);
  sweep.keep(panel, panel.width, packed);
  for (int i = panel.width; i < panel.height; ++i) sweep.sums[rows[i]] += packed[i];
}

template <class T>
RESCHUR_INLINED void wide_up(const Sweep<T>& sweep, const Panel& panel) {
  const Index* rows = sweep.rows + panel.row_offset;
  for (int i = 0; i < panel.height; ++i) sweep.packed[i] = sweep.x[rows[i]];
  backward_groups(panel.block(sweep.values), sweep.packed);
  sweep.store(panel, panel.width, sweep.packed);
}

template <bool Down, int Width = 1, class T>
RESCHUR_INLINED void step(const Sweep<T>& sweep, const Panel& panel) {
  if constexpr (Width > widest_narrow) {
    Down ? wide_down(sweep, panel) : wide_up(sweep, panel);
  } else if (panel.width == Width && panel.height < tallest_narrow) {
    Down ? narrow_down<Width>(sweep, panel) : narrow_up<Width>(sweep, panel);
  } else {
    step<Down, Width + 1>(sweep, panel);
  }
}

template <bool Down, class T>
RESCHUR_INLINED void sweep_over(const Sweep<T>& sweep, std::span<const Panel> panels) {
  for (std::size_t k = 0; k < panels.size(); ++k)
    step<Down>(sweep, panels[Down ? k : panels.size() - 1 - k]);
}

}  // namespace

void sweep_down(Sweep<float> sweep, std::span<const Panel> panels) {
  vectorised([=] { sweep_over<true>(sweep, panels); });
}
void sweep_down(Sweep<double> sweep, std::span<const Panel> panels) {
  vectorised([=] { sweep_over<true>(sweep, panels); });
}
void sweep_up(Sweep<float> sweep, std::span<const Panel> panels) {
  vectorised([=] { sweep_over<false>(sweep, panels); });
}
void sweep_up(Sweep<double> sweep, std::span<const Panel> panels) {
  vectorised([=] { sweep_over<false>(sweep, panels); });
}
void subtract_product(Block<const float> b, const double* x, double* y) {
  vectorised([=] { product(b, x, y); });
}
void subtract_product(Block<const double> b, const double* x, double* y) {
  vectorised([=] { product(b, x, y); });
}
void subtract_transposed(Block<const float> b, const double* y, double* x) {
  vectorised([=] { transposed(b, y, x); });
}
void subtract_transposed(Block<const double> b, const double* y, double* x) {
  vectorised([=] { transposed(b, y, x); });
}
void forward(Block<const float> trapezoid, double* v) {
  vectorised([=] { forward_groups(trapezoid, v); });
}
void forward(Block<const double> trapezoid, double* v) {
  vectorised([=] { forward_groups(trapezoid, v); });
}
void backward(Block<const float> trapezoid, double* v) {
  vectorised([=] { backward_groups(trapezoid, v); });
}
void backward(Block<const double> trapezoid, double* v) {
  vectorised([=] { backward_groups(trapezoid, v); });
}

}  // namespace reschur::kernels
