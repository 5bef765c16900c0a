#include "curvature.hpp"

#include <cmath>

#include "reschur/core/compressed.hpp"

namespace reschur {
namespace {

/// Of what a row could make of so long a direction. A factor's regularisation leaves about a
/// hundredth of this.
constexpr double allowed_violation = 1e-6;
/// Of the terms that a curvature is summed from. It covers a Q that is itself rounded.
constexpr double curvature_rounding = 1e-12;

double magnitude_dot(const Vector& one, const Vector& other) {
  double sum = 0;
  for (Index k = 0; k < one.size(); ++k) sum += std::abs(one[k] * other[k]);
  return one.communicator().sum(sum);
}

}  // namespace

std::optional<NegativeCurvature> find_negative_curvature(const KktSystem& system,
                                                         const KktVector& v,
                                                         const KktVector& product) {
  // xᵀ(Q + Θ¹)x + yᵀΘ²y, as the terms with A cancel.
  const double of_variables = v.x.dot(product.x);
  const double curvature = of_variables - v.y.dot(product.y);
  if (!(curvature < 0)) return std::nullopt;
  KktVector terms = system.make_vector();
  apply_magnitudes(system.a, Vector(v.x.layout(), allowed_violation * v.x.max_norm()), terms.y);
  bool is_violated = false;
  for (Index i = 0; i < terms.y.size(); ++i)
    is_violated = is_violated || !(std::abs(product.y[i]) <= terms.y[i]);
  if (system.communicator().any(is_violated)) return std::nullopt;
  apply_magnitudes(system.q, v.x, terms.x);
  add_magnitudes(system.a_transposed, v.y, terms.x);
  const double rounding = curvature_rounding * magnitude_dot(v.x, terms.x);
  if (curvature + rounding + 2 * magnitude_dot(v.y, product.y) >= 0) return std::nullopt;
  const double norm = v.x.norm();
  NegativeCurvature found{v.x, curvature / (norm * norm)};
  found.direction.scale(1 / norm);
  return found;
}

}  // namespace reschur
