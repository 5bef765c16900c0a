#pragma once

#include <vector>

#include "seeds/corrector.hpp"

namespace reschur {

/// Solves with S_upd = S_seed + Ā K̄ Āᵀ, leaving the seed's factor untouched. With S_seed = F Fᵀ,
///     S_upd⁻¹ = F⁻ᵀ (I − W C⁻¹ Wᵀ) F⁻¹,   W = F⁻¹Ā,   C = K̄⁻¹ + WᵀW.
/// A back end that cannot solve by halves gets the equivalent form
///     S_upd⁻¹ = (I − W C⁻¹ Āᵀ) S_seed⁻¹,   W = S_seed⁻¹Ā,   C = K̄⁻¹ + ĀᵀW.
/// All functions are collective.
class Woodbury : public Corrector {
 public:
  Woodbury(const WeightedSum& matrix, Factorization& seed, bool use_halves);

  bool correct(std::vector<WeightChange> changes, double memory) override;
  void solve(Vector& v) override;
  /// The bytes are those of W, for a rank with its even share of the rows.
  FactorCost cost(double seed_solve_work) const override;
  static FactorCost expected_cost(double rank, const Layout& layout, double seed_solve_work);

 private:
  bool factor_capacitance(const std::vector<WeightChange>& changes);
  /// Āᵀv, over this rank's rows.
  void sparse_products(const double* v, double* result) const;

  const WeightedSum& matrix_;
  Factorization& seed_;
  bool halves_;
  Index rows_;
  double column_bytes_;
  Index rank_ = 0;
  std::vector<double> w_;
  /// Ā on this rank's rows.
  CompressedMatrix local_columns_;
  /// C = L Σ Lᵀ
  std::vector<double> capacitance_;
  std::vector<signed char> signs_;
  std::vector<double> coefficients_;
};

}  // namespace reschur
