// Eliminates the rows, and leaves M = Q + Θ¹ + Aᵀ (Θ²)⁻¹ A. It suits rows that are inequalities.

#include <reschur/preconditioners/reduction.hpp>

using reschur::Index, reschur::KktVector, reschur::Vector;

class PrimalReduction : public reschur::Reduction {
 public:
  Traits traits() const override { return {.definite = true, .exact = true}; }

  reschur::WeightedSum form(const reschur::KktSystem& system) override {
    system_ = &system;
    scratch_ = system.theta2;
    reschur::WeightedSum matrix(system.a, system.a_transposed);
    matrix.fixed = system.q;
    return matrix;
  }
  void weigh(reschur::WeightedSum& matrix) override {
    for (Index i = 0; i < scratch_.size(); ++i) matrix.weights[i] = 1 / system_->theta2[i];
    matrix.diagonal = system_->theta1;
    matrix.regularization = system_->primal_regularization;
  }
  void reduce(const KktVector& residual, Vector& reduced) override {
    for (Index i = 0; i < scratch_.size(); ++i) scratch_[i] = residual.y[i] / system_->theta2[i];
    system_->a_transposed.apply(scratch_, reduced);
    reduced.add(1, residual.x);
  }
  void expand(const KktVector& residual, const Vector& solution, KktVector& result) override {
    result.x = solution;
    system_->a.apply(solution, result.y);
    result.y.add(-1, residual.y);
    for (Index i = 0; i < scratch_.size(); ++i) result.y[i] /= system_->theta2[i];
  }

 private:
  const reschur::KktSystem* system_ = nullptr;
  Vector scratch_;
};

RESCHUR_PLUGIN(registry) { registry.add<PrimalReduction>("by_rows", "Eliminates the rows"); }
