#include "parts.hpp"
#include "reschur/core/parallel.hpp"

namespace reschur {
namespace {

class DiagonalHessian : public Hessian {
 public:
  explicit DiagonalHessian(bool bounds_weights = false) : bounds_weights_(bounds_weights) {}

  bool is_exact(const KktSystem& system) const override { return system.q.is_diagonal(); }

  void update(const KktSystem& system, Vector& weights) override {
    for_indices(weights.size(), [&](Index j) {
      weights[j] = inverse_curvature(system.q_diagonal[j] + system.theta1[j]);
    });
    if (!bounds_weights_) return;
    for_indices(weights.size(), [&, &columns = system.a_transposed.local_rows()](Index j) {
      if (system.q_diagonal[j] + system.theta1[j] <= system.primal_regularization)
        weights[j] = std::min(weights[j], 1 / least_pivot(columns.length(j)));
    });
  }

  void solve(const Vector& weights, const Vector& v, Vector& result) override {
    for_indices(v.size(), [&](Index j) { result[j] = weights[j] * v[j]; });
  }

 private:
  bool bounds_weights_;
};

}  // namespace

std::unique_ptr<Hessian> make_diagonal_hessian(bool bounds_weights) {
  return std::make_unique<DiagonalHessian>(bounds_weights);
}

void register_diagonal_hessian(Registry& registry) {
  registry.add<DiagonalHessian>("diagonal", "The diagonal of Q + Theta1");
}

}  // namespace reschur
