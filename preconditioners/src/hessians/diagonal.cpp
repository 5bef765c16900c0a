#include "parts.hpp"

namespace reschur {
namespace {

class DiagonalHessian : public Hessian {
 public:
  void update(const KktSystem& system, Vector& weights) override {
    // A caller's own iteration may have a free variable with no curvature and no regularisation.
    // This is the weight that ours begins with.
    constexpr double stand_in_curvature = 1e-8;
    for (Index j = 0; j < weights.size(); ++j) {
      const double diagonal = system.q_diagonal[j] + system.theta1[j];
      weights[j] = 1 / (diagonal > 0 ? diagonal : stand_in_curvature);
    }
  }
};

}  // namespace

std::unique_ptr<Hessian> make_diagonal_hessian() { return std::make_unique<DiagonalHessian>(); }

void register_diagonal_hessian(Registry& registry) {
  registry.add<DiagonalHessian>("diagonal", "The diagonal of Q + Theta1");
}

}  // namespace reschur
