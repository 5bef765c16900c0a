#pragma once

#include <complex>
#include <string>
#include <vector>

#include "reschur/core/config.hpp"
#include "reschur/core/problem.hpp"

namespace reschur::cli {

struct Interval {
  double min = 0;
  double max = 0;
};

/// The eigenvalues of one KKT matrix of a run, alone and preconditioned, and what the paper's
/// Theorem 2.1 says of those under the updated preconditioner.
struct Spectra {
  int seed_iteration = 0;
  int iteration = 0;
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

/// Runs the interior point method under the exact preconditioner, and corrects the seed of one
/// iteration for a later one, by the `low_rank` preconditioner of `config`.
Spectra compute_spectra(const Problem& problem, const Config& config, int seed_iteration,
                        int iteration);

}  // namespace reschur::cli
