// The Hessian of a control problem, with its mass matrices lumped. A consistent one is within a
// factor of 5 of that on any mesh of linear elements (Wathen, 1987), and equal on smooth vectors.

#include <cmath>

#include "parts.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/parallel.hpp"

namespace reschur {
namespace {

class LumpedHessian : public Hessian {
 public:
  /// The rows are summed at a unit diagonal, so that the units do not matter. Then G ≥ Q.
  void attach(const KktSystem& system) override {
    lumps_ = system.q_diagonal;
    if (system.q.is_diagonal()) return;
    Vector scales = lumps_;
    for (double& scale : scales.local()) scale = scale > 0 ? 1 / std::sqrt(scale) : 0;
    apply_magnitudes(system.q, scales, lumps_);
    for_indices(lumps_.size(), [&](Index j) { lumps_[j] *= std::sqrt(system.q_diagonal[j]); });
  }

  bool is_exact(const KktSystem& system) const override { return system.q.is_diagonal(); }

  void update(const KktSystem& system, Vector& weights) override {
    for_indices(weights.size(),
                [&](Index j) { weights[j] = inverse_curvature(lumps_[j] + system.theta1[j]); });
  }

  void solve(const Vector& weights, const Vector& v, Vector& result) override {
    for_indices(v.size(), [&](Index j) { result[j] = weights[j] * v[j]; });
  }

 private:
  Vector lumps_;
};

}  // namespace

std::unique_ptr<Hessian> make_lumped_hessian() { return std::make_unique<LumpedHessian>(); }

void register_lumped_hessian(Registry& registry) {
  registry.add<LumpedHessian>("lumped", "Theta1 plus the row sums of Q, as for a mass matrix");
}

}  // namespace reschur
