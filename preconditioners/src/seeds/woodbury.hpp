#pragma once

#include <vector>

#include "seeds/corrector.hpp"

namespace reschur {

/// Solves with S_upd = S_seed + Ā K̄ Āᵀ, leaving the seed's factor untouched. With S_seed = F Fᵀ,
///     S_upd⁻¹ = F⁻ᵀ (I − W C⁻¹ Wᵀ) F⁻¹,   W = F⁻¹Ā,   C = K̄⁻¹ + WᵀW.
/// A back end that cannot solve by halves gets the equivalent form
///     S_upd⁻¹ = (I − W C⁻¹ Āᵀ) S_seed⁻¹,   W = S_seed⁻¹Ā,   C = K̄⁻¹ + ĀᵀW.
/// A column of W is kept for as long as its term is corrected. All functions are collective.
class Woodbury : public Corrector {
 public:
  Woodbury(const WeightedSum& matrix, Factorization& seed, bool use_halves);

  bool correct(const std::vector<WeightChange>& changes, double memory) override;
  void forget() override;
  /// Sets work space aside for the usual rank.
  void reserve();
  void solve(Vector& v) override;
  /// The bytes are those of W, for a rank with its even share of the rows.
  FactorCost cost(double seed_solve_work) const override;
  static FactorCost expected_cost(double rank, const Layout& layout, double seed_solve_work);

 private:
  /// Makes W's columns those of `changes_`.
  void follow_terms();
  const WeightChange* find_change(Index term) const;
  bool factor_capacitance();
  /// Āᵀv, over this rank's rows.
  void sparse_products(const double* v, double* result) const;
  double* column(Index k) { return w_.data() + static_cast<std::size_t>(k) * rows_; }

  const WeightedSum& matrix_;
  Factorization& seed_;
  bool may_use_halves_;
  bool halves_ = false;
  Index rows_;
  double column_bytes_;
  Index rank_ = 0;
  /// Ascending.
  std::vector<WeightChange> changes_;
  /// Those of W's columns.
  std::vector<Index> terms_;
  std::vector<double> w_;
  /// Ā on this rank's rows.
  CompressedMatrix local_columns_;
  /// C = L Σ Lᵀ, with W's columns in that order.
  std::vector<Index> order_;
  std::vector<double> capacitance_;
  std::vector<signed char> signs_;
  std::vector<double> products_;
  std::vector<double> coefficients_;
  std::vector<double> ordered_;
};

}  // namespace reschur
