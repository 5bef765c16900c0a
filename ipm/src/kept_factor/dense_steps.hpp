#pragma once

#include <vector>

#include "kept_factor/weight_limits.hpp"
#include "reschur/factorization/dense_cholesky.hpp"
#include "reschur/krylov/kkt_solver.hpp"

namespace reschur {

/// Solves with K by a dense factor of the unknowns that their weights do not hold in place. Where
/// those are few, that costs less than a few products. On one rank.
class DenseSteps {
 public:
  /// False if they are too many. It adds its work to the report. The model must outlive the solves.
  bool prepare(const Model& model, const KktVector& theta, WeightLimits held,
               const Resources& resources, KktReport& report);
  void solve(const KktVector& rhs, KktVector& step, KktReport& report);
  /// The model has other matrices.
  void forget() { is_factored_ = false; }

  /// What a solve costs beside a new factor.
  double solve_share(int threads) const;
  /// If a new factor costs more than the rest of a step.
  bool is_dear(int threads) const;

 private:
  void load_column(Index k, std::span<double> column) const;

  const Model* model_ = nullptr;
  bool is_factored_ = false;
  DenseCholesky cholesky_;
  /// Those that it is for.
  KktVector theta_;
  /// The variables that are not held, of which there are so many, and then the rows.
  std::vector<Index> unknowns_;
  Index free_ = 0;
  /// The place among them of each variable and then of each row, or −1.
  std::vector<Index> places_;
  std::vector<double> stacked_;
};

}  // namespace reschur
