#pragma once

// The dense work on one small front of a multifrontal factorisation (Duff and Reid, 1983). At these
// sizes a call to BLAS costs more than its arithmetic. Everything is padded to whole vectors, so
// that no loop has a remainder.

#include <cstddef>
#include <cstdint>
#include <span>

#include "reschur/factorization/signed_cholesky.hpp"

namespace reschur {

inline constexpr int front_lanes = 4;

inline int whole_lanes(int count) { return (count + front_lanes - 1) & -front_lanes; }

/// What a subtree adds to the rows below it: a symmetric matrix, and a magnitude for each pivot.
/// The columns come in strips of one vector's width, each from its first diagonal entry down.
struct FrontUpdate {
  static std::size_t size(int order) {
    const std::size_t padded = whole_lanes(order);
    return padded * (padded + front_lanes) / 2 + padded;
  }

  /// Entry (i, j) is values[column(j) + i], for i ≥ j.
  int column(int j) const {
    const int first = j & -front_lanes;
    const int padded = whole_lanes(order);
    return padded + first * padded - first * (first - front_lanes) / 2 +
           (j - first) * (padded - first) - first;
  }
  double* magnitudes() const { return values; }

  double* values;
  int order;
};

struct FrontChild {
  FrontUpdate update;
  /// Its rows' places among the front's, ascending.
  const std::uint16_t* places;
};

struct Front {
  static int stride_for(int height) { return whole_lanes(height + front_lanes - 1); }
  /// Of `space`, which holds the pivots' columns after the magnitudes and a packed strip.
  static std::size_t size(int width, int height) {
    return static_cast<std::size_t>(stride_for(height)) * (1 + 2 * front_lanes + width);
  }

  Front(double* space, int pivots, int rows)
      : magnitudes(space),
        strip(space + stride_for(rows)),
        columns{strip + static_cast<std::ptrdiff_t>(front_lanes) * stride_for(rows), rows, pivots,
                stride_for(rows)} {}

  double* magnitudes;
  double* strip;
  blas::Block<double> columns;
};

/// `front.columns` holds the matrix's entries, and zeros down to its stride. Adds the children's
/// updates, turns the columns into those of L as signed_cholesky() does, and fills `update` unless
/// it is null. Returns the first repaired pivot's place, or −1.
int factor_front(const Front& front, std::span<const FrontChild> children, signed char* signs,
                 Rotation* rotations, double* update);

}  // namespace reschur
