#pragma once

// The inner loops of a triangular solve with one right side. They read the factor once, in either
// precision, and compute in double, so the solve stays a linear map to full accuracy. On x86-64
// the vector instructions are chosen when the program starts.

#include "reschur/factorization/blas.hpp"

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

}  // namespace reschur::kernels
