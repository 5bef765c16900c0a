#pragma once

// A triangular solve with many right sides, in registers. At the widths of a panel OpenBLAS's trsm
// runs at a fraction of the rate of its products.

#include "reschur/factorization/blas.hpp"

namespace reschur::kernels {

/// rows ← rows · L⁻ᵀ Σ, where Σ is the diagonal of `signs`.
void divide_rows(blas::Block<float> rows, blas::Block<float> l, const signed char* signs);
void divide_rows(blas::Block<double> rows, blas::Block<double> l, const signed char* signs);

}  // namespace reschur::kernels
