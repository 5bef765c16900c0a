#pragma once

#include <optional>

#include "checks/certificates.hpp"
#include "driver/termination_criteria.hpp"
#include "presolve/presolve.hpp"

namespace reschur {

/// Keeps the proofs that a model has no optimum. Candidates come from the presolved model, and are
/// checked on the model itself. Collective.
class CertificateSearch {
 public:
  /// The arguments must outlive this.
  CertificateSearch(const Model& model, const Presolve& presolve)
      : model_(model), presolve_(presolve) {}

  /// Bounds that cross need no multipliers, so their certificate is zero.
  void accept_crossed_bounds() { farkas_.emplace(model_); }

  /// For row multipliers, or variables. True if they give a certificate.
  bool try_farkas(const Vector& y, double margin = TerminationCriteria::clear_farkas_margin) {
    const Proof proof = prove_infeasible(model_, presolve_.farkas_multipliers(y), margin);
    if (margin >= TerminationCriteria::clear_farkas_margin)
      rules_out_optimum_ = rules_out_optimum_ || proof.rules_out_optimum;
    farkas_ = proof.certificate;
    return farkas_.has_value();
  }
  bool try_ray(const Vector& x) {
    const Proof proof = prove_unbounded(model_, presolve_.ray(x));
    rules_out_optimum_ = rules_out_optimum_ || proof.rules_out_optimum;
    ray_ = proof.certificate;
    return ray_.has_value();
  }

  /// Certificates that have passed their checks.
  const std::optional<Point>& farkas() const { return farkas_; }
  const std::optional<Point>& ray() const { return ray_; }
  /// As Proof::rules_out_optimum says.
  bool rules_out_optimum() const { return rules_out_optimum_; }

 private:
  const Model& model_;
  const Presolve& presolve_;
  std::optional<Point> farkas_;
  std::optional<Point> ray_;
  bool rules_out_optimum_ = false;
};

}  // namespace reschur
