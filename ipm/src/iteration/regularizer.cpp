#include "iteration/regularizer.hpp"

#include <algorithm>

namespace reschur {

double Regularizer::Weight::value() const { return std::max(floor, std::min(usual, ceiling)); }

void Regularizer::Weight::observe(double new_change) {
  change = new_change;
  constexpr double bearable_harm = 0.03;
  const double excess = harm() / bearable_harm;
  if (excess > 1)
    ceiling = std::max(1e-20, std::min(ceiling, value() / std::min(100.0, 3 * excess)));
  floor /= 5;
}

bool Regularizer::raise() {
  constexpr double limit = 1e-2;
  // When neither does harm, or nothing is known yet, both rise.
  const double bar = std::max(1e-4, std::min(primal_.harm(), dual_.harm()));
  const bool stuck = std::max(primal_.value(), dual_.value()) >= limit;
  bool raised = false;
  for (Weight* weight : {&primal_, &dual_}) {
    if (weight->value() >= limit || (weight->harm() > bar && !stuck)) continue;
    weight->floor = 100 * weight->value();
    raised = true;
  }
  return raised;
}

void Regularizer::observe_step(double primal_change, double dual_change) {
  primal_.observe(primal_change);
  dual_.observe(dual_change);
}

void Regularizer::follow(double error, double balance) {
  const double level = std::clamp(1e-6 * error, 1e-13, 1e-9);
  primal_.usual = level * std::min(balance, 1.0);
  dual_.usual = level * std::min(1 / balance, 1.0);
}

}  // namespace reschur
