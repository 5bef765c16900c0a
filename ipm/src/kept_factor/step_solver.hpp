#pragma once

#include <functional>
#include <optional>

#include "kept_factor/border.hpp"
#include "kept_factor/dense_steps.hpp"

namespace reschur {

/// Solves with K for one active set after another. That is a KktSolver's work, which keeps its
/// factor and corrects it, unless DenseSteps can do it for less. All functions are collective.
class StepSolver {
 public:
  struct Means {
    /// It is asked only if it is needed.
    std::function<KktSolver&()> kkt;
    const Resources* resources = nullptr;
    bool may_be_dense = true;
    /// As work(). Under a rough seed, a solve fails where it would exceed that.
    double allowed_work = infinity;
    /// If an iteration lends its KktSolver, which has the model. That limit then always holds.
    bool is_lent = false;
    /// The Krylov iterations of one solve, where that limit holds.
    double longest_solve = infinity;
  };

  /// For each solve. The model must outlive it.
  void begin(const Model& model, Means means);
  /// The model has other matrices.
  void forget_matrices();
  /// Its KktSolver has done other work.
  void forget_kkt();
  /// If that has a complete factor for the model, or for a border's base.
  bool has_kept_factor() const { return is_attached_ && !is_rough_; }
  /// Its KktSolver is to stay with the model of an earlier shape, for as long as that pays.
  void use_border(Border border) { border_ = std::move(border); }
  const std::optional<Border>& border() const { return border_; }

  /// For the diagonals Θ. Entries from `held` on hold their unknowns in place, and those up to
  /// `regularization` stand for no bound. False if it fails.
  bool prepare(const KktVector& theta, WeightLimits held, WeightLimits regularization);
  /// In place of that, takes its KktSolver as someone has left it, if that has a new factor for the
  /// model and holds the same unknowns in place. The other diagonals may be any.
  bool adopt(const KktVector& theta, WeightLimits held);
  /// If a solve needs no tolerances, as the factor has been exact so far.
  bool is_direct() const { return is_dense_ || trusts_factor_; }
  void distrust() { trusts_factor_ = false; }
  /// If the seed is no complete factor, so that each further digit costs as much as the first.
  bool is_rough() const { return !is_dense_ && is_rough_; }
  bool is_lent() const { return means_.is_lent; }
  /// As SolveSteps.
  bool solve(std::span<const KktVector> right_sides, const Tolerances& tolerances,
             std::span<KktVector> steps);

  /// If the latest solve met its tolerances, or was not checked.
  bool has_converged() const { return is_dense_ || has_converged_; }

  /// The work since begin(), and the latest preconditioner.
  const KktReport& report() const { return report_; }
  /// The same in solves with a factor, as an interior point iteration makes them; and what one for
  /// a unit vector counts as.
  double work() const;
  double column_work() const;
  /// If its factor cannot be corrected, and a new one costs more than a step.
  bool prefers_columns() const { return is_dense_ && dense_.is_dear(resources().threads); }
  const Resources& resources() const { return *means_.resources; }
  /// Null unless it has made the latest solves.
  const KktSolver* used_kkt() const { return is_dense_ ? nullptr : kkt_; }

 private:
  bool prepare_border(const KktVector& theta, WeightLimits held, WeightLimits regularization);
  bool prepare_kkt(const Model& model, const KktVector& theta, WeightLimits regularization);
  bool solve_kkt(std::span<const KktVector> right_sides, const Tolerances& tolerances,
                 std::span<KktVector> steps);
  SolveSteps by_kkt();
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
  bool has_converged_ = true;

  std::optional<Border> border_;
  int border_solves_ = 0;

  DenseSteps dense_;
  bool is_dense_ = false;
};

}  // namespace reschur
