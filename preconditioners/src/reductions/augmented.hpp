#pragma once

#include <optional>

#include "seeds/schur_complement.hpp"

namespace reschur {

/// The variables that can be eliminated from K at little cost: they have a short column of A, no
/// coupling in Q, and a bound or curvature. One mark for each local variable.
std::vector<bool> find_separable_variables(const KktSystem& system);

/// What is left of K after eliminating some variables, here those of block 1:
///     [ Q₂ + Θ¹₂   A₂ᵀ                 ]
///     [ A₂         −A₁G₁⁻¹A₁ᵀ − Θ² ]
/// Each rank's unknowns are the variables that it keeps, then its rows. Functions are collective.
class ReducedKkt {
 public:
  ReducedKkt(const KktSystem& system, const std::vector<bool>& eliminated);

  /// Takes new values of Q and A, on the same patterns.
  void reload();
  /// Takes the current diagonals.
  void refill();
  const SymmetricMatrix& matrix() const { return matrix_; }
  bool eliminates() const { return any_eliminated_; }
  double refill_work() const { return refill_work_; }

  /// Gives the reduced system's right side. `scratch` is overwritten.
  void reduce(const KktVector& rhs, KktVector& scratch, std::vector<double>& reduced) const;
  /// Gives the whole solution from the reduced system's.
  void expand(const KktVector& rhs, const std::vector<double>& reduced, KktVector& solution) const;

 private:
  const KktSystem& system_;
  bool any_eliminated_ = false;
  std::vector<Index> kept_;
  std::optional<SchurComplement> schur_;
  /// 1/G for the variables eliminated, 0 for the others, and Θ².
  KktVector weights_;
  SymmetricMatrix matrix_;
  /// Among the matrix's values: each kept variable's diagonal entry, and each entry of S.
  std::vector<Index> diagonal_places_;
  std::vector<Index> schur_places_;
  double refill_work_ = 0;
};

}  // namespace reschur
