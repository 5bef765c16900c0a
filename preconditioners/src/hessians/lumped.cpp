// The Hessian of a control problem, with its mass matrices lumped. A consistent one is within a
// factor of 5 of that on any mesh of linear elements (Wathen, 1987), and equal on smooth vectors.

#include <array>
#include <cmath>

#include "parts.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/parallel.hpp"

namespace reschur {
namespace {

/// A state that is not observed gets this share of the others' mass. With a tenth of that, the jump
/// magnifies the errors of multigrid too much; with ten times, G is too far off on smooth states.
constexpr double unobserved_share = 0.05;

class LumpedHessian : public Hessian {
 public:
  void attach(const KktSystem& system) override {
    lumps_ = system.q_diagonal;
    is_exact_ = system.q.is_diagonal();
    if (!is_exact_) sum_rows(system);
    weigh_unobserved(system);
  }

  bool is_exact(const KktSystem& /*system*/) const override { return is_exact_; }

  void update(const KktSystem& system, Vector& weights) override {
    for_indices(weights.size(),
                [&](Index j) { weights[j] = inverse_curvature(lumps_[j] + system.theta1[j]); });
  }

  void solve(const Vector& weights, const Vector& v, Vector& result) override {
    for_indices(v.size(), [&](Index j) { result[j] = weights[j] * v[j]; });
  }

 private:
  /// At a unit diagonal, so that the units do not matter. Then G ≥ Q.
  void sum_rows(const KktSystem& system) {
    Vector scales = lumps_;
    for (double& scale : scales.local()) scale = scale != 0 ? 1 / std::sqrt(std::abs(scale)) : 0;
    apply_magnitudes(system.q, scales, lumps_);
    for_indices(lumps_.size(),
                [&](Index j) { lumps_[j] *= std::sqrt(std::abs(system.q_diagonal[j])); });
  }

  /// The others are the free variables with curvature, in the user's units.
  void weigh_unobserved(const KktSystem& system) {
    const auto unit = [&](Index j) { return system.smooth ? std::pow(system.smooth->x[j], 2) : 1; };
    enum Total { unobserved, observed, mass, totals };
    std::array<double, totals> sums{};
    for (Index j = 0; j < lumps_.size(); ++j) {
      if (system.theta1[j] > system.primal_regularization) continue;
      ++sums[is_flat(system, j) ? unobserved : observed];
      sums[mass] += lumps_[j] * unit(j);
    }
    system.communicator().sum(sums);
    if (sums[unobserved] == 0 || sums[observed] == 0) return;
    is_exact_ = false;
    for_indices(lumps_.size(), [&, mean = sums[mass] / sums[observed]](Index j) {
      if (is_flat(system, j)) lumps_[j] = unobserved_share * mean / unit(j);
    });
  }

  Vector lumps_;
  bool is_exact_ = false;
};

}  // namespace

std::unique_ptr<Hessian> make_lumped_hessian() { return std::make_unique<LumpedHessian>(); }

void register_lumped_hessian(Registry& registry) {
  registry.add<LumpedHessian>("lumped", "Theta1 plus the row sums of Q, as for a mass matrix");
}

}  // namespace reschur
