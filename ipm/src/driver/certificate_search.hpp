#pragma once

#include <functional>
#include <optional>

#include "iteration/interior_point.hpp"
#include "presolve/presolve.hpp"

namespace reschur {

/// Says when iterates are worth checking for a certificate. A check costs a good part of an
/// iteration, and those that lead to one keep growing.
class DivergenceWatch {
 public:
  /// Asked once in each iteration. A divergence above 1 gives a chance.
  bool is_due(double divergence, bool is_cheap) {
    if (!(divergence > 1)) return false;
    if (!is_cheap && divergence < 2 * checked_at_ && ++skipped_ <= most_skipped) return false;
    checked_at_ = divergence;
    skipped_ = 0;
    return true;
  }

 private:
  /// A stall is noticed only after three times as many.
  static constexpr int most_skipped = 4;

  double checked_at_ = 0;
  int skipped_ = 0;
};

/// Looks for a proof that a model has no optimum. Candidates come from the reduced model, and are
/// checked on the model itself. Collective.
class CertificateSearch {
 public:
  using Satisfied = std::function<bool(const InteriorPoint&)>;
  /// Iterates on an auxiliary problem until it is satisfied or stalls. The text names the phase.
  using SolveAuxiliary = std::function<void(const Model&, const char*, const Satisfied&)>;

  /// The arguments must outlive this.
  CertificateSearch(const Model& model, const Presolve& presolve, Poll poll)
      : model_(model), presolve_(presolve), poll_(std::move(poll)) {}

  /// Bounds that cross need no multipliers, so their certificate is zero.
  void accept_crossed_bounds() { farkas_.emplace(model_); }
  /// For row multipliers or variables of the main iteration. True if they give a certificate.
  bool try_farkas(const Vector& reduced_y);
  bool try_ray(const Vector& reduced_x);

  /// Minimises the violation of the rows, until there is a certificate or a point of the reduced
  /// model that `is_feasible` accepts.
  void minimise_violation(const SolveAuxiliary& solve,
                          const std::function<bool(const Point&)>& is_feasible);
  /// Seeks the steepest ray, until there is a certificate or the residuals are below `tolerance`.
  void search_ray(const SolveAuxiliary& solve, double tolerance);

  /// Certificates that have passed their checks.
  const std::optional<Point>& farkas() const { return farkas_; }
  const std::optional<Point>& ray() const { return ray_; }
  /// As Proof::rules_out_optimum says.
  bool rules_out_optimum() const { return rules_out_optimum_; }

 private:
  bool try_farkas(const Vector& reduced_y, double margin);

  const Model& model_;
  const Presolve& presolve_;
  Poll poll_;
  std::optional<Point> farkas_;
  std::optional<Point> ray_;
  bool rules_out_optimum_ = false;
};

}  // namespace reschur
