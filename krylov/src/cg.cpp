// Conjugate gradients on the definite matrix that a strategy leaves of K. An iteration has one
// product with that matrix, on its short vectors, where one on K has a product and an elimination
// each way.

#include <cmath>
#include <utility>

#include "curvature.hpp"
#include "reschur/core/parallel.hpp"
#include "reschur/krylov/builtin.hpp"
#include "reschur/preconditioners/strategy.hpp"

namespace reschur {
namespace {

class ConjugateGradients : public DefiniteKrylovMethod, public ShowsDirections {
 public:
  KrylovResult solve(const KktSystem& system, Preconditioner& preconditioner, const KktVector& rhs,
                     const KrylovGoal& goal, KktVector& solution) override {
    auto* const strategy = dynamic_cast<Strategy*>(&preconditioner);
    DefiniteSystem* const definite =
        strategy != nullptr && !system.has_operators() ? strategy->definite_system() : nullptr;
    if (definite == nullptr) return indefinite_->solve(system, preconditioner, rhs, goal, solution);
    for (Vector* v : {&iterate_, &residual_, &direction_, &image_, &weights_}) {
      *v = definite->matrix().diagonal;
      v->fill(0);
    }
    definite->select(goal.weights, weights_);
    definite->reduce(rhs, residual_);
    const KrylovResult result = iterate(system, *definite, goal);
    definite->expand(rhs, iterate_, solution);
    return result;
  }

  void show_directions_to(const Viewer& viewer) override {
    viewer_ = viewer;
    dynamic_cast<ShowsDirections&>(*indefinite_).show_directions_to(viewer);
  }

 private:
  KrylovResult iterate(const KktSystem& system, DefiniteSystem& definite, const KrylovGoal& goal) {
    const auto x = iterate_.local();
    const auto r = residual_.local();
    const auto p = direction_.local();
    const auto w = weights_.local();
    // In turn the preconditioned residual, and the product with the direction.
    const auto z = (image_ = residual_).local();
    double rho = 0;
    for (int iteration = 1; iteration <= goal.max_iterations; ++iteration) {
      goal.poll();
      definite.precondition(image_);
      const double previous_rho = std::exchange(rho, residual_.dot(image_));
      if (rho == 0) return {KrylovOutcome::converged, iteration};
      const double beta = iteration == 1 ? 0 : rho / previous_rho;
      for_indices(image_.size(), [=](Index k) { p[k] = z[k] + beta * p[k]; });
      definite.matrix().apply(direction_, image_);
      const double curvature = direction_.dot(image_);
      if (curvature < 0 && viewer_) show_direction(system, definite);
      const double step = rho / curvature;
      if (step == 0 || !std::isfinite(step)) return {KrylovOutcome::breakdown, iteration};
      const double error = largest_over(image_.size(), [=](Index k) {
        const double left = r[k] - step * z[k];
        x[k] += step * p[k];
        z[k] = r[k] = left;
        return std::abs(left * w[k]);
      });
      if (image_.communicator().max(error) <= 1) return {KrylovOutcome::converged, iteration};
    }
    return {KrylovOutcome::iteration_limit, std::max(0, goal.max_iterations)};
  }

  void show_direction(const KktSystem& system, DefiniteSystem& definite) {
    KktVector whole = system.make_vector();
    KktVector product = whole;
    definite.expand(product, direction_, whole);
    system.apply(whole, product);
    viewer_(whole, product);
  }

  std::unique_ptr<KrylovMethod> indefinite_ = make_sqmr();
  Vector iterate_;
  Vector residual_;
  Vector direction_;
  Vector image_;
  Vector weights_;
};

}  // namespace

void register_cg(Registry& registry) {
  registry.add<ConjugateGradients>(
      "cg", "Conjugate gradients where a definite matrix is left of K, and otherwise SQMR");
}

}  // namespace reschur
