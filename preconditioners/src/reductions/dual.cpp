// The constraint preconditioner, applied through its Schur complement:
//     P = [ I     0 ] [ G   0 ] [ I  G⁻¹Aᵀ ]
//         [ AG⁻¹  I ] [ 0  −S ] [ 0    I   ],    S = A G⁻¹ Aᵀ + Θ².

#include "parts.hpp"

namespace reschur {
namespace {

class DualReduction : public Reduction {
 public:
  explicit DualReduction(std::unique_ptr<Hessian> hessian) : hessian_(std::move(hessian)) {}
  explicit DualReduction(const Options& options) : hessian_(options.create<Hessian>()) {}

  WeightedSum form(const KktSystem& system) override {
    system_ = &system;
    hessian_->attach(system);
    weights_ = scratch_ = Vector(system.a.columns());
    return {system.a_transposed, system.a};
  }

  void weigh(WeightedSum& matrix) override {
    hessian_->update(*system_, weights_);
    matrix.weights = weights_;
    matrix.diagonal = system_->theta2;
    matrix.regularization = system_->dual_regularization;
  }

  void reduce(const KktVector& residual, Vector& reduced) override {
    hessian_->solve(weights_, residual.x, scratch_);
    system_->a.apply(scratch_, reduced);
    reduced.add(-1, residual.y);
  }

  void expand(const KktVector& residual, const Vector& solution, KktVector& result) override {
    result.y = solution;
    system_->a_transposed.apply(solution, scratch_);
    for (Index j = 0; j < scratch_.size(); ++j) scratch_[j] = residual.x[j] - scratch_[j];
    hessian_->solve(weights_, scratch_, result.x);
  }

 private:
  std::unique_ptr<Hessian> hessian_;
  const KktSystem* system_ = nullptr;
  Vector weights_;
  Vector scratch_;
};

}  // namespace

std::unique_ptr<Reduction> make_dual(std::unique_ptr<Hessian> hessian) {
  return std::make_unique<DualReduction>(std::move(hessian));
}

void register_dual(Registry& registry) {
  registry.add<DualReduction>(
      "dual", "Eliminates the variables, and leaves the Schur complement S",
      {Option::component("hessian", "diagonal", "Stands in for Q + Theta1")});
}

}  // namespace reschur
