#include "frontal/front.hpp"

#include <algorithm>
#include <cmath>

#include "reschur/core/vectorised.hpp"

namespace reschur {
namespace {

using Lanes = FourLanes;
static_assert(sizeof(Lanes) == front_lanes * sizeof(double) && alignof(Lanes) == alignof(double));

/// With three vectors of rows, the sums and the operands fill the sixteen registers of AVX2.
constexpr int tallest_tile = 3;
/// A child's last rows are added as vectors, if so many of them are neighbours in the front too.
constexpr int least_vector_run = 12;

/// target (+)= left · strip, for `Vectors` vectors of rows and one strip's columns.
template <int Vectors, bool Adds>
RESCHUR_INLINED void multiply_tile(blas::Block<double> left, const double* strip,
                                   blas::Block<double> target) {
  Lanes sums[front_lanes][Vectors] = {};
  for (int k = 0; k < left.columns; ++k, strip += front_lanes) {
#pragma GCC unroll 4
    for (int j = 0; j < front_lanes; ++j) {
#pragma GCC unroll 4
      for (int v = 0; v < Vectors; ++v) {
        sums[j][v] += *lanes_at(&left(v * front_lanes, k)) * strip[j];
      }
    }
  }
#pragma GCC unroll 4
  for (int j = 0; j < front_lanes; ++j) {
#pragma GCC unroll 4
    for (int v = 0; v < Vectors; ++v) {
      Lanes& entries = *lanes_at(&target(v * front_lanes, j));
      entries = Adds ? entries + sums[j][v] : sums[j][v];
    }
  }
}

/// target (+)= −L Σ Rᵀ, where L is the first `depth` columns from row `top` on, and R is `count` of
/// their rows from `first` on.
template <bool Adds>
RESCHUR_INLINED void multiply_strip(const Front& front, const signed char* signs, int depth,
                                    int top, int first, int count, blas::Block<double> target) {
  Lanes mask = {};
  for (int j = 0; j < front_lanes; ++j) mask[j] = j < count ? -1 : 0;
  for (int k = 0; k < depth; ++k) {
    *lanes_at(front.strip + static_cast<std::ptrdiff_t>(k) * front_lanes) =
        *lanes_at(&front.columns(first, k)) * mask * static_cast<double>(signs[k]);
  }
  const auto left = [&](int i) { return front.columns.part(top + i, 0, 0, depth); };
  int i = 0;
  for (; i + tallest_tile * front_lanes <= target.rows; i += tallest_tile * front_lanes) {
    multiply_tile<tallest_tile, Adds>(left(i), front.strip, target.row_range(i, i));
  }
  if (i + 2 * front_lanes == target.rows) {
    multiply_tile<2, Adds>(left(i), front.strip, target.row_range(i, i));
  } else if (i < target.rows) {
    multiply_tile<1, Adds>(left(i), front.strip, target.row_range(i, i));
  }
}

/// Adds a child's columns from `begin` to `end`. Row i of the front, in the column for row j, is
/// target[offset(j) + i].
template <class Offset>
RESCHUR_INLINED void add_columns(const FrontChild& child, int begin, int end, double* target,
                                 Offset offset) {
  const int order = child.update.order;
  const std::uint16_t* places = child.places;
  int run = order;
  if (order - begin >= least_vector_run &&
      places[order - 1] - places[order - least_vector_run] == least_vector_run - 1) {
    run = order - least_vector_run;
    while (run > begin && places[run - 1] + 1 == places[run]) --run;
  }
  for (int j = begin; j < end; ++j) {
    double* from = child.update.values + child.update.column(j);
    const std::ptrdiff_t to = offset(places[j]);
    int i = j;
    for (; i < run; ++i) target[to + places[i]] += from[i];
    if (i == order) continue;
    double* shifted = target + (to + places[i]);
    for (; i + front_lanes <= order; i += front_lanes, shifted += front_lanes) {
      *lanes_at(shifted) += *lanes_at(from + i);
    }
    for (; i < order; ++i) *shifted++ += from[i];
  }
}

/// How many of a child's rows are pivots of the front.
int pivot_rows(const FrontChild& child, int width) {
  int count = 0;
  while (count < child.update.order && child.places[count] < width) ++count;
  return count;
}

/// Makes column j that of L, and updates the columns after it up to `end`. True if its pivot had to
/// be repaired.
RESCHUR_INLINED bool eliminate_column(const Front& front, int j, int end, double sign) {
  const blas::Block<double> a = front.columns;
  const double computed = a(j, j) * sign;
  const double pivot = repaired_pivot<double>(computed, front.magnitudes[j]);
  const double root = std::sqrt(pivot);
  const double scale = sign / root;
  double factors[front_lanes];
  for (int k = j + 1; k < end; ++k) factors[k - j] = a(k, j) * (sign * scale);
  for (int i = j & -front_lanes; i < a.rows; i += front_lanes) {
    const Lanes entries = *lanes_at(&a(i, j)) *= scale;
    *lanes_at(front.magnitudes + i) += entries * entries;
    for (int k = j + 1; k < end; ++k) *lanes_at(&a(i, k)) -= entries * factors[k - j];
  }
  a(j, j) = root;
  return pivot != computed;
}

/// Left-looking by strips. What lies above the diagonal is computed too, and never used.
RESCHUR_INLINED int eliminate_columns(const Front& front, signed char* signs, Rotation* rotations) {
  const blas::Block<double> a = front.columns;
  const auto leads = [&](int j) { return rotations != nullptr && rotations[j].leads; };
  int repaired = -1;
  for (int first = 0, end = 0; first < a.columns; first = end) {
    end = std::min(first + front_lanes, a.columns);
    if (leads(end - 1)) --end;
    if (const int top = first & -front_lanes; first > 0) {
      multiply_strip<true>(front, signs, first, top, first, end - first,
                           a.part(top, first, whole_lanes(a.rows) - top, front_lanes));
    }
    for (int j = first; j < end; ++j) {
      if (leads(j)) diagonalise_pair(a, j, signs[j], front.magnitudes, rotations[j]);
      signs[j] = settled_sign(signs[j], a(j, j));
      if (eliminate_column(front, j, end, signs[j]) && repaired < 0) repaired = j;
    }
  }
  return repaired;
}

}  // namespace

int factor_front(const Front& front, std::span<const FrontChild> children, signed char* signs,
                 Rotation* rotations, double* update) {
  return vectorised([=, &front] {
    const blas::Block<double> a = front.columns;
    const int width = a.columns;
    for (int i = 0; i < a.stride; i += front_lanes) *lanes_at(front.magnitudes + i) = Lanes{};
    for (int j = 0; j < width; ++j) front.magnitudes[j] = std::abs(a(j, j));
    for (const FrontChild& child : children) {
      for (int i = 0; i < child.update.order; ++i) {
        front.magnitudes[child.places[i]] += child.update.magnitudes()[i];
      }
      add_columns(child, 0, pivot_rows(child, width), a.data, [&](int j) { return j * a.stride; });
    }
    const int repaired = eliminate_columns(front, signs, rotations);
    if (update == nullptr) return repaired;

    const FrontUpdate own{update, a.rows - width};
    for (int j = 0; j < own.order; j += front_lanes) {
      *lanes_at(own.magnitudes() + j) = *lanes_at(front.magnitudes + width + j);
      const int rows = whole_lanes(own.order) - j;
      multiply_strip<false>(front, signs, width, width + j, width + j, front_lanes,
                            {update + own.column(j) + j, rows, front_lanes, rows});
    }
    for (const FrontChild& child : children) {
      add_columns(child, pivot_rows(child, width), child.update.order, update,
                  [&](int j) { return own.column(j - width) - width; });
    }
    return repaired;
  });
}

}  // namespace reschur
