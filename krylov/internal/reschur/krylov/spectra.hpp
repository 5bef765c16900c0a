#pragma once

#include <complex>
#include <vector>

#include "reschur/core/kkt_system.hpp"
#include "reschur/core/registry.hpp"

namespace reschur {

struct Interval {
  double min = 0;
  double max = 0;
};

/// The eigenvalues of one KKT matrix, alone and preconditioned, and what the paper's
/// Theorem 2.1 says of those under the updated preconditioner.
struct Spectra {
  Index rank = 0;
  std::vector<std::complex<double>> of_matrix;
  std::vector<std::complex<double>> with_exact;
  std::vector<std::complex<double>> with_update;

  /// The eigenvalues of X = G^−½ (Q + Θ¹) G^−½, and of S_upd⁻¹S.
  Interval x;
  Interval schur;
  /// Bounds on real eigenvalues, on the real parts of the others, and on imaginary parts.
  Interval real;
  Interval complex;
  double imaginary = 0;

  /// The theorem assumes that 2I − X is positive definite.
  bool hypothesis_holds() const { return x.max < 2; }
  bool within_bounds() const;
};

/// Factors `seed`, and corrects it for `system` by the `low_rank` preconditioner of `config`. The
/// two differ only in their diagonals, and are on one rank. The work is dense: cubic in their
/// order.
Spectra compute_spectra(const KktSystem& seed, const KktSystem& system, const Config& config,
                        const Registry& registry);

}  // namespace reschur
