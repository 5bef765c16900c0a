// The symmetric QMR method of Freund and Nachtigal, without look-ahead: conjugate gradients on an
// indefinite system, with the iterates smoothed to quasi-minimise the weighted residual. The
// smoothed residual follows by recurrence, so an iteration has one product with K.

#include <algorithm>
#include <cmath>
#include <utility>

#include "curvature.hpp"
#include "reschur/core/check.hpp"
#include "reschur/core/parallel.hpp"
#include "reschur/krylov/builtin.hpp"
#include "reschur/krylov/krylov_method.hpp"

namespace reschur {
namespace {

class Sqmr : public KrylovMethod, public ShowsDirections {
 public:
  KrylovResult solve(const KktSystem& system, Preconditioner& preconditioner, const KktVector& rhs,
                     const KrylovGoal& goal, KktVector& solution) override {
    RESCHUR_CHECK(&solution != &rhs);
    RESCHUR_CHECK(goal.weights.x.size() == rhs.x.size() && goal.weights.y.size() == rhs.y.size());
    solution.fill(0);
    residual_ = smoothed_residual_ = rhs;
    iterate_ = direction_ = product_ = solution;
    double tau_squared = advance(0, goal.weights);
    if (tau_squared == 0) return {KrylovOutcome::converged, 0};
    double rho = 0;
    for (int iteration = 1; iteration <= goal.max_iterations; ++iteration) {
      goal.poll();
      preconditioner.apply(residual_, product_);
      const double previous_rho = std::exchange(rho, residual_.dot(product_));
      turn(iteration == 1 ? 0 : rho / previous_rho);
      system.apply(direction_, product_);
      const double curvature = direction_.dot(product_);
      if (curvature < 0 && viewer_) viewer_(direction_, product_);
      const double step = rho / curvature;
      if (step == 0 || !std::isfinite(step)) return {KrylovOutcome::breakdown, iteration};

      const double norm_squared = advance(step, goal.weights);
      if (!std::isfinite(norm_squared)) return {KrylovOutcome::breakdown, iteration};
      const double cosine_squared = tau_squared / (tau_squared + norm_squared);
      tau_squared = norm_squared * cosine_squared;
      if (smooth(cosine_squared, goal.weights, solution) <= 1) {
        return {KrylovOutcome::converged, iteration};
      }
    }
    return {KrylovOutcome::iteration_limit, std::max(0, goal.max_iterations)};
  }

 private:
  /// direction = product + beta · direction
  void turn(double beta) {
    for (const auto block : both_blocks) {
      const auto p = (direction_.*block).local();
      const auto z = (product_.*block).local();
      for_indices((direction_.*block).size(), [=](Index k) { p[k] = z[k] + beta * p[k]; });
    }
  }

  /// Takes the conjugate gradient step, and returns the squared weighted norm of its residual.
  double advance(double step, const KktVector& weights) {
    double squares = 0;
    for (const auto block : both_blocks) {
      const auto x = (iterate_.*block).local();
      const auto r = (residual_.*block).local();
      const auto p = (direction_.*block).local();
      const auto q = (product_.*block).local();
      const auto w = (weights.*block).local();
      squares += sum_over((iterate_.*block).size(), [=](Index k) {
        x[k] += step * p[k];
        r[k] -= step * q[k];
        return (r[k] * w[k]) * (r[k] * w[k]);
      });
    }
    return weights.x.communicator().sum(squares);
  }

  /// Moves the solution towards the iterate, and returns its largest weighted residual.
  double smooth(double share, const KktVector& weights, KktVector& solution) {
    double largest = 0;
    for (const auto block : both_blocks) {
      const auto smoothed_x = (solution.*block).local();
      const auto smoothed_r = (smoothed_residual_.*block).local();
      const auto x = (iterate_.*block).local();
      const auto r = (residual_.*block).local();
      const auto w = (weights.*block).local();
      const auto move = [=](Index k) {
        smoothed_x[k] += share * (x[k] - smoothed_x[k]);
        smoothed_r[k] += share * (r[k] - smoothed_r[k]);
        return std::abs(smoothed_r[k] * w[k]);
      };
      largest = std::max(largest, largest_over((iterate_.*block).size(), move));
    }
    return weights.x.communicator().max(largest);
  }

  KktVector iterate_;
  KktVector residual_;
  KktVector smoothed_residual_;
  KktVector direction_;
  KktVector product_;
};

}  // namespace

std::unique_ptr<KrylovMethod> make_sqmr() { return std::make_unique<Sqmr>(); }

void register_sqmr(Registry& registry) {
  registry.add<Sqmr>("sqmr", "Symmetric QMR: short recurrences, one product an iteration");
}

}  // namespace reschur
