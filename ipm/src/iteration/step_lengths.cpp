#include "iteration/step_lengths.hpp"

#include <algorithm>
#include <array>

#include "reschur/core/check.hpp"

namespace reschur {
namespace {

/// A blocking pair keeps this share of the mean product that the longest step would leave
/// (Mehrotra, 1992). The value is empirical: more shortens every step, and less leaves pairs so
/// near the boundary that they block the next one.
constexpr double blocking_product_share = 0.02;
/// Whatever that asks, a blocking value keeps between these shares of itself. So the step goes 95 %
/// to 99.99 % of the way to the boundary, the usual range of a fixed fraction.
constexpr double least_kept_share = 1e-4;
constexpr double most_kept_share = 0.05;
/// A value that loses less than this share of itself cannot block, and is skipped to save its
/// divisions. Any number below 1 − most_kept_share gives the same step.
constexpr double least_blocking_loss = 0.9;
/// Only keeps a quotient finite.
constexpr double least_partner = 1e-300;

}  // namespace

Step longest_step(const Direction& direction) {
  const auto [primal, dual] = direction.effect.losses;
  return {1 / std::max(1.0, primal), 1 / std::max(1.0, dual)};
}

double mu_after(const State& state, const Direction& direction, Step step) {
  RESCHUR_CHECK(state.sides.global_size > 0);
  const auto [now, by_primal, by_dual, by_both] = direction.effect.sums;
  const double sum = now + step.primal * by_primal + step.dual * (by_dual + step.primal * by_both);
  return std::max(0.0, sum) / state.sides.global_size;
}

Step safe_step(const State& state, const Direction& direction, Step longest) {
  const double least_product = blocking_product_share * mu_after(state, direction, longest);
  const auto largest_rate = [&](std::size_t kind, const std::vector<double>& values,
                                const std::vector<double>& changes,
                                const std::vector<double>& partners,
                                const std::vector<double>& partner_changes, double partner_step) {
    double rate = std::max(1.0, direction.effect.losses[kind]);
    for (Index k = 0; k < state.sides.size(); ++k) {
      if (-changes[k] < least_blocking_loss * rate * values[k]) continue;
      const double partner =
          std::max(partners[k] + partner_step * partner_changes[k], least_partner);
      const double kept = std::clamp(least_product / partner, least_kept_share * values[k],
                                     most_kept_share * values[k]);
      rate = std::max(rate, -changes[k] / (values[k] - kept));
    }
    return rate;
  };
  std::array rates{largest_rate(0, state.slacks, direction.slacks, state.multipliers,
                                direction.multipliers, longest.dual),
                   largest_rate(1, state.multipliers, direction.multipliers, state.slacks,
                                direction.slacks, longest.primal)};
  state.model.communicator().max(rates);
  return {1 / rates[0], 1 / rates[1]};
}

}  // namespace reschur
