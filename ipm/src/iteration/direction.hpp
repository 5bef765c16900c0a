#pragma once

#include <array>
#include <vector>

#include "iteration/state.hpp"

namespace reschur {

/// The lengths for x and the slacks, and for the multipliers.
struct Step {
  double primal;
  double dual;
};

/// What a direction does to pairs of a slack t and its multiplier z.
struct Effect {
  void merge(const Effect& other) {
    for (std::size_t k = 0; k < losses.size(); ++k)
      losses[k] = std::max(losses[k], other.losses[k]);
    for (std::size_t k = 0; k < sums.size(); ++k) sums[k] += other.sums[k];
  }

  /// The largest share of any slack, and of any multiplier, that a whole step would take away.
  std::array<double, 2> losses{};
  /// Of t z, Δt z, t Δz and Δt Δz.
  std::array<double, 4> sums{};
};

/// A solution of the Newton equations.
struct Direction {
  Direction() = default;
  explicit Direction(const State& state)
      : kkt(state.model.make_vector()),
        slacks(state.sides.size()),
        multipliers(state.sides.size()),
        targets(state.sides.size()),
        rhs(kkt) {}

  /// Calls fill(stretch), which sets that part of `slacks` and `multipliers`, and finds their
  /// effect. Collective.
  template <class Fill>
  void complete(const State& state, Fill fill) {
    effect = state.sides.fold<Effect>([&](const Stretch& stretch, Effect& total) {
      fill(stretch);
      total.merge(effect_on(state, stretch));
    });
    state.model.communicator().max(effect.losses);
    state.model.communicator().sum(effect.sums);
  }

  /// The solution (Δx, −Δy) of the KKT system.
  KktVector kkt;
  std::vector<double> slacks;
  std::vector<double> multipliers;
  /// What it was solved for: z Δt + t Δz on each side, and the KKT system's right side.
  std::vector<double> targets;
  KktVector rhs;

  /// Over all ranks.
  Effect effect;

 private:
  Effect effect_on(const State& state, const Stretch& stretch) const {
    const double* t = state.slacks.data();
    const double* z = state.multipliers.data();
    const double* dt = slacks.data();
    const double* dz = multipliers.data();
    double primal = 0, dual = 0, now = 0, by_primal = 0, by_dual = 0, by_both = 0;
#pragma omp simd reduction(min : primal, dual) reduction(+ : now, by_primal, by_dual, by_both)
    for (Index k = stretch.first; k < stretch.last; ++k) {
      // One division serves both ratios.
      const double inverse = 1 / (t[k] * z[k]);
      const double first = dt[k] * z[k];
      const double second = t[k] * dz[k];
      primal = first * inverse < primal ? first * inverse : primal;
      dual = second * inverse < dual ? second * inverse : dual;
      now += t[k] * z[k];
      by_primal += first;
      by_dual += second;
      by_both += dt[k] * dz[k];
    }
    return {{-primal, -dual}, {now, by_primal, by_dual, by_both}};
  }
};

}  // namespace reschur
