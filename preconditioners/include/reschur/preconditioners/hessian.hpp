#pragma once

#include <optional>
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
  /// F, with a row for each variable, if G is F Fᵀ plus the matrix that the functions below invert.
  /// Its few columns belong to the last rank. Asked after attach().
  virtual std::optional<SparseMatrix> low_rank_factor() { return std::nullopt; }
  /// If G is Q + Θ¹ itself, and diagonal.
  virtual bool is_exact(const KktSystem& /*system*/) const { return false; }
  /// Follows the system's current Θ¹, and gives the diagonal of G⁻¹. Those are the weights of the
  /// columns of A in the Schur complement.
  virtual void update(const KktSystem& system, Vector& weights) = 0;
  /// result = G⁻¹ v. Only a G that is not diagonal needs its own.
  virtual void solve(const Vector& weights, const Vector& v, Vector& result) {
    for (Index j = 0; j < v.size(); ++j) result[j] = weights[j] * v[j];
  }
};

}  // namespace reschur
