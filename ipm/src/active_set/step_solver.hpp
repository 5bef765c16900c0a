#pragma once

#include <functional>
#include <vector>

#include "model.hpp"
#include "reschur/factorization/dense_cholesky.hpp"
#include "reschur/krylov/kkt_solver.hpp"

namespace reschur {

/// Solves with K for one active set after another. All functions are collective.
///
/// That is a KktSolver's work, which keeps its factor and corrects it. But where few unknowns are
/// left once the held ones are taken out, a dense factor of those costs less than a few products.
class StepSolver {
 public:
  /// From this size on, a diagonal entry of K holds its unknown in place.
  struct Limits {
    double variable;
    double row;
  };
  struct Means {
    /// It is asked only if it is needed.
    std::function<KktSolver&()> kkt;
    const Resources* resources = nullptr;
    bool may_be_dense = true;
  };

  /// For each solve. The model must outlive it.
  void begin(const Model& model, Means means);
  /// The model has other matrices.
  void forget_matrices() { is_attached_ = is_factored_ = false; }
  /// Its KktSolver has done other work.
  void forget_kkt() {
    is_attached_ = false;
    kkt_ = nullptr;
  }

  /// For the diagonals Θ. Entries up to `regularization` stand for no bound. False if it fails.
  bool prepare(const KktVector& theta, Limits held, Limits regularization);
  /// If a solve needs no tolerances, as the factor has been exact so far.
  bool is_direct() const { return is_dense_ || trusts_factor_; }
  void distrust() { trusts_factor_ = false; }
  /// If the seed is no complete factor, so that each further digit costs as much as the first.
  bool is_rough() const { return !is_dense_ && is_rough_; }
  /// `set_tolerances` is called if they are needed. False if there is no preconditioner left.
  bool solve(std::span<const KktVector> right_sides,
             const std::function<const KktVector&()>& set_tolerances, std::span<KktVector> steps);

  /// The work since begin(), and the latest preconditioner.
  const KktReport& report() const { return report_; }
  /// The same in solves with a factor, as an interior point iteration makes them; and what one for
  /// a unit vector counts as.
  double work() const;
  double column_work() const;
  /// If its factor cannot be corrected, and a new one costs more than a step.
  bool prefers_columns() const;
  const Resources& resources() const { return *means_.resources; }
  /// Null unless it has made the latest solves.
  const KktSolver* used_kkt() const { return is_dense_ ? nullptr : kkt_; }

 private:
  bool prepare_dense(const KktVector& theta, Limits held);
  void load_column(Index k, std::span<double> column) const;
  void solve_dense(const KktVector& rhs, KktVector& step);
  /// Takes over what the KktSolver has done since the last call.
  void count_work();

  const Model* model_ = nullptr;
  Means means_;
  KktReport report_;

  KktSolver* kkt_ = nullptr;
  KktReport counted_;
  bool is_attached_ = false;
  bool is_prepared_here_ = false;
  bool trusts_factor_ = false;
  bool is_rough_ = false;

  bool is_dense_ = false;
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
