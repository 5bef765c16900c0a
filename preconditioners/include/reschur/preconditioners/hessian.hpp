#pragma once

#include <string_view>

#include "reschur/core/kkt_system.hpp"
#include "reschur/core/plugin.hpp"

namespace reschur {

/// A symmetric positive definite G that stands in for Q + Θ¹ in the dual reduction.
/// All functions are collective.
class Hessian : public Component {
 public:
  static constexpr std::string_view kind = "hessian";

  /// For new Q or A.
  virtual void attach(const KktSystem& /*system*/) {}
  /// Follows the system's current Θ¹, and gives the diagonal of G⁻¹. Those are the weights of the
  /// columns of A in the Schur complement.
  virtual void update(const KktSystem& system, Vector& weights) = 0;
  /// result = G⁻¹ v. Only a G that is not diagonal needs its own.
  virtual void solve(const Vector& weights, const Vector& v, Vector& result) {
    for (Index j = 0; j < v.size(); ++j) result[j] = weights[j] * v[j];
  }
};

}  // namespace reschur
