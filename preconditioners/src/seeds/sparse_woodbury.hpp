#pragma once

#include <optional>

#include "reschur/factorization/dense_cholesky.hpp"
#include "seeds/corrector.hpp"

namespace reschur {

/// The Woodbury formula over a diagonal seed D, where the columns Ā stay sparse:
///     (D + Ā K̄ Āᵀ)⁻¹ = D⁻¹ − D⁻¹Ā C⁻¹ ĀᵀD⁻¹,   C = K̄⁻¹ + ĀᵀD⁻¹Ā.
class SparseWoodbury : public Corrector {
 public:
  SparseWoodbury(const WeightedSum& matrix, const Vector& inverse_diagonal)
      : matrix_(matrix), inverse_(inverse_diagonal) {}

  bool correct(const std::vector<WeightChange>& given, double memory) override;
  void solve(Vector& v) override;
  FactorCost cost(double /*seed_solve_work*/) const override { return cost_; }

 private:
  void load_capacitance();

  const WeightedSum& matrix_;
  const Vector& inverse_;
  /// Ā on this rank's rows, by columns and by rows.
  CompressedMatrix columns_;
  CompressedMatrix rows_;
  std::optional<DenseCholesky> capacitance_;
  std::vector<double> coefficients_;
  FactorCost cost_;
};

}  // namespace reschur
