#pragma once

// The inner loops of a triangular solve with one right side. They read the factor once, in either
// precision, and compute in double, so the solve stays a linear map to full accuracy. On x86-64
// the vector instructions are chosen when the program starts.

#include <utility>

#include "reschur/factorization/signed_cholesky.hpp"
#include "supernodal/panels.hpp"

namespace reschur::kernels {

/// y −= B x
void subtract_product(blas::Block<const float> b, const double* x, double* y);
void subtract_product(blas::Block<const double> b, const double* x, double* y);

/// x −= Bᵀ y
void subtract_transposed(blas::Block<const float> b, const double* y, double* x);
void subtract_transposed(blas::Block<const double> b, const double* y, double* x);

/// For a lower trapezoid [L; B] and v = [x; y]: x ← L⁻¹x, then y −= B x.
void forward(blas::Block<const float> trapezoid, double* v);
void forward(blas::Block<const double> trapezoid, double* v);

/// x ← L⁻ᵀ(x − Bᵀy)
void backward(blas::Block<const float> trapezoid, double* v);
void backward(blas::Block<const double> trapezoid, double* v);

/// One thread's part in a solve with P M Pᵀ = L Σ Lᵀ.
template <class T>
struct Sweep {
  /// Sets `own` to the panel's entries of P v plus `sums`, in the coordinates of its 2 × 2 pivots.
  void load(const Panel& panel, int width, double* own) const {
    for (int j = 0; j < width; ++j) {
      own[j] = v[order[panel.first + j]] + std::exchange(sums[panel.first + j], 0);
    }
    for (int j = 0; j + 1 < width && rotations != nullptr; ++j) {
      if (rotations[panel.first + j].leads) rotations[panel.first + j].apply(own[j], own[j + 1]);
    }
  }
  /// Sets its entries of x to Σ times `own`.
  void keep(const Panel& panel, int width, const double* own) const {
    for (int j = 0; j < width; ++j) {
      x[panel.first + j] = signs == nullptr ? own[j] : own[j] * signs[panel.first + j];
    }
  }
  /// Turns `own` back, and makes it the panel's entries of x and of P v.
  void store(const Panel& panel, int width, double* own) const {
    for (int j = 0; j + 1 < width && rotations != nullptr; ++j) {
      const Rotation& rotation = rotations[panel.first + j];
      if (rotation.leads) rotation.inverse().apply(own[j], own[j + 1]);
    }
    for (int j = 0; j < width; ++j) v[order[panel.first + j]] = x[panel.first + j] = own[j];
  }

  const Index* order;
  const Index* rows;
  const T* values;
  /// Either may be null.
  const signed char* signs;
  const Rotation* rotations;
  double* v;
  double* x;
  /// What the thread's panels have added to later rows. Zero between solves.
  double* sums;
  /// Room for a panel's rows.
  double* packed;
};

/// Their part of x = Σ L⁻¹ P v.
void sweep_down(Sweep<float> sweep, std::span<const Panel> panels);
void sweep_down(Sweep<double> sweep, std::span<const Panel> panels);

/// Their part of x ← L⁻ᵀx and v = Pᵀx, from the last to the first.
void sweep_up(Sweep<float> sweep, std::span<const Panel> panels);
void sweep_up(Sweep<double> sweep, std::span<const Panel> panels);

}  // namespace reschur::kernels
