#pragma once

#include <unordered_map>
#include <vector>

#include "reschur/core/kkt_system.hpp"
#include "reschur/factorization/factorization.hpp"

namespace reschur {

/// A column of Ã = [A I], by its global index, and how much its weight differs from the seed's.
struct WeightChange {
  Index column;
  double change;
};

/// Solves with S_upd = S_seed + Ā K̄ Āᵀ, leaving the seed's factor untouched. With S_seed = F Fᵀ,
///     S_upd⁻¹ = F⁻ᵀ (I − W C⁻¹ Wᵀ) F⁻¹,   W = F⁻¹Ā,   C = K̄⁻¹ + WᵀW.
/// A back end that cannot solve by halves gets the equivalent form
///     S_upd⁻¹ = (I − W C⁻¹ Āᵀ) S_seed⁻¹,   W = S_seed⁻¹Ā,   C = K̄⁻¹ + ĀᵀW.
/// W does not depend on the weights, so its columns are kept for as long as the seed lives.
/// All functions are collective.
class Woodbury {
 public:
  Woodbury(const KktSystem& system, Factorization& seed, bool use_halves);

  /// False if S_upd is not numerically definite. The changes are nonzero.
  bool correct(std::vector<WeightChange> changes);
  void solve(Vector& v);

 private:
  void load_columns(const std::vector<Index>& columns);
  bool factor_capacitance(const std::vector<WeightChange>& changes);
  /// Āᵀv, over this rank's rows.
  void sparse_products(const double* v, double* result) const;

  const KktSystem& system_;
  Factorization& seed_;
  bool halves_;
  Index rows_;
  Index rank_ = 0;
  std::unordered_map<Index, std::vector<double>> known_;
  std::vector<double> w_;
  /// Ā on this rank's rows, if there are no halves.
  CompressedMatrix local_columns_;
  /// C = L Σ Lᵀ
  std::vector<double> capacitance_;
  std::vector<signed char> signs_;
  std::vector<double> coefficients_;
};

}  // namespace reschur
