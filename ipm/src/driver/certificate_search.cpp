#include "driver/certificate_search.hpp"

#include <cmath>

#include "checks/auxiliary.hpp"
#include "checks/certificates.hpp"

namespace reschur {
namespace {

/// A Farkas certificate's value must be this share of its terms. The first is for certificates met
/// on the way, which must not pre-empt a point that is feasible within the default tolerance. The
/// second is for the auxiliary problem, and only has to clear the rounding error of the sum.
constexpr double clear_margin = 1e-8;
constexpr double least_margin = 1e-13;
/// The auxiliary problem has data of unit size, so at this μ slacks and multipliers that both
/// vanish are near 3e-13, and further iterations would only move rounding errors.
constexpr double exhausted_mu = 1e-25;
/// Entries of a ray below this many times the largest residual count as zero. Empirical: less
/// leaves noise that spoils Qd = 0, and more removes true entries until later iterations.
constexpr double ray_noise_factor = 100;

}  // namespace

bool CertificateSearch::try_farkas(const Vector& reduced_y) {
  return try_farkas(reduced_y, clear_margin);
}

bool CertificateSearch::try_farkas(const Vector& reduced_y, double margin) {
  const Proof proof = prove_infeasible(model_, presolve_.farkas_multipliers(reduced_y), margin);
  rules_out_optimum_ = rules_out_optimum_ || (proof.rules_out_optimum && margin >= clear_margin);
  farkas_ = proof.certificate;
  return farkas_.has_value();
}

bool CertificateSearch::try_ray(const Vector& reduced_x) {
  const Proof proof = prove_unbounded(model_, presolve_.ray(reduced_x));
  rules_out_optimum_ = rules_out_optimum_ || proof.rules_out_optimum;
  ray_ = proof.certificate;
  return ray_.has_value();
}

void CertificateSearch::minimise_violation(const SolveAuxiliary& solve,
                                           const std::function<bool(const Point&)>& is_feasible) {
  const Model& reduced = presolve_.reduced();
  if (reduced.rows().global_size() == 0) return;
  const Scaling units = Scaling::unit_free(reduced, poll_);
  solve(feasibility_problem(units.apply(reduced)), "feasibility", [&](const InteriorPoint& method) {
    const Point iterate = method.point();
    Point point(reduced);
    point.x = Vector(reduced.variables(), iterate.x.local());
    point.y = iterate.y;
    point = units.undo(std::move(point));
    return is_feasible(point) || try_farkas(point.y, least_margin) || method.mu() < exhausted_mu;
  });
}

void CertificateSearch::search_ray(const SolveAuxiliary& solve, double tolerance) {
  const Model& reduced = presolve_.reduced();
  if (reduced.c.max_norm() == 0) return;
  const Scaling units = Scaling::unit_free(reduced, poll_);
  solve(ray_problem(units.apply(reduced)), "ray", [&](const InteriorPoint& method) {
    Vector direction = method.point().x;
    // Noise is plain to see here, where the ray's largest entry is 1 and all have like units.
    const double noise = ray_noise_factor * method.measures().worst_residual();
    for (double& entry : direction.local()) entry = std::abs(entry) < noise ? 0 : entry;
    direction.multiply(units.factors.x);
    return try_ray(direction) || method.measures().worst_residual() < tolerance ||
           method.mu() < exhausted_mu;
  });
}

}  // namespace reschur
