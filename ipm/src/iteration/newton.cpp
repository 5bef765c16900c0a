#include "iteration/newton.hpp"

#include <algorithm>
#include <cmath>

#include "reschur/core/check.hpp"

namespace reschur {
namespace {

/// The Regularizer's weights suit entries of unit size. One whose diagonal entry of K has a far
/// smaller unit would be held back by them, and gets a weight in proportion.
double in_unit(double weight, double unit) {
  // Units down to the reciprocal of this count as 1. Empirical: a narrower range weakens the
  // regularisation of ordinary entries, and a wider one holds small entries back.
  constexpr double ordinary_range = 1e3;
  return weight * std::min(1.0, ordinary_range * unit);
}

}  // namespace

Newton::Newton(const State& state, KktSolver& kkt)
    : state_(state),
      kkt_(kkt),
      side_weights_(state.sides.size()),
      inverses_(state.sides.size()),
      absorbable_(state.model.make_vector()),
      rhs_(absorbable_),
      tolerances_(absorbable_),
      row_change_(absorbable_.y) {}

bool Newton::prepare(Regularization regularization) {
  RESCHUR_CHECK(!(regularization.primal < 0 || regularization.dual < 0));
  KktSystem& system = kkt_.system();
  const Sides& sides = state_.sides;
  system.primal_regularization = regularization.primal;
  system.dual_regularization = regularization.dual;
  system.theta1.fill(regularization.primal);
  system.theta2.fill(0);
  for_indices(sides.size(),
              [&, regularization](Index k) { side_weights_[k] = regularization.dual; });
  const std::optional<Sizes>& sizes = state_.sizes;
  for (Index j = 0; j < system.theta1.size() && sizes; ++j) {
    system.theta1[j] = in_unit(regularization.primal, sizes->unit(&KktVector::x, j));
  }
  for (Index k = 0; k < sides.size() && sizes; ++k) {
    side_weights_[k] = in_unit(
        regularization.dual, k < sides.of_variables ? 1 / sizes->unit(&KktVector::x, sides.place[k])
                                                    : sizes->unit(&KktVector::y, sides.place[k]));
  }
  for (Index k = sides.of_variables; k < sides.size() && regularization.rows > 0; ++k) {
    side_weights_[k] *= std::max(1.0, regularization.rows / regularization.dual);
  }
  sides.for_each(system.theta1, system.theta2, [&](Index k, double& sum) {
    inverses_[k] = 1 / (state_.slacks[k] + side_weights_[k] * state_.multipliers[k]);
    sum += state_.multipliers[k] * inverses_[k];
  });
  for_indices(system.theta2.size(), [theta = system.theta2.local()](Index i) {
    theta[i] = theta[i] > 0 ? 1 / theta[i] : pinning_weight;
  });
  for (const Index j : sides.fixed_variables) system.theta1[j] = pinning_weight;
  for (const Index i : sides.equalities) {
    system.theta2[i] =
        sizes ? in_unit(regularization.dual, sizes->unit(&KktVector::y, i)) : regularization.dual;
  }
  solves_ = 0;
  return kkt_.prepare();
}

bool Newton::solve(std::span<const double> targets, const Accuracy& accuracy,
                   Direction& direction) {
  RESCHUR_CHECK(std::ssize(targets) == state_.sides.size());
  RESCHUR_CHECK(direction.slacks.size() == targets.size());
  RESCHUR_CHECK(direction.multipliers.size() == targets.size());
  ++solves_;
  set_right_side(targets);
  set_tolerances(accuracy, direction);
  if (kkt_.solve(rhs_, tolerances_, direction.kkt).outcome != KrylovOutcome::converged)
    return false;
  recover(targets, direction);
  if (accuracy.target > 0) absorb_residual(direction);
  return true;
}

void Newton::set_right_side(std::span<const double> targets) {
  const Sides& sides = state_.sides;
  for_indices(rhs_.x.size(), [&](Index j) { rhs_.x[j] = -state_.dual_residual[j]; });
  rhs_.y.fill(0);
  sides.for_each(rhs_, [&](Index k, double& entry) {
    entry += sides.sign[k] * inverses_[k] *
             (targets[k] - state_.multipliers[k] * state_.side_residuals[k]);
  });
  rhs_.y.multiply(kkt_.system().theta2);
  for_indices(static_cast<Index>(sides.equalities.size()), [&](Index k) {
    const Index i = sides.equalities[k];
    rhs_.y[i] = state_.model.lower.y[i] - state_.products.ax[i];
  });
}

/// A variable's residual goes into the multiplier of its nearer bound, and a row's into its slacks.
/// Each may take a small share of itself, as it is now and as the direction so far would leave it.
void Newton::set_tolerances(const Accuracy& accuracy, const Direction& direction) {
  const Sides& sides = state_.sides;
  // A product t·z then moves by a tenth at most, well inside the factor of ten that centrality
  // allows. Empirical: more shortens the steps, and less costs Krylov iterations.
  constexpr double share = 0.1;
  const double mu = state_.mu;
  const auto absorbable_by = [mu, target = accuracy.target](double value, double change,
                                                            double partner) {
    const double inverse = 1 / partner;
    return share *
           std::min(std::min(value, mu * inverse), std::max(value + change, target * inverse));
  };
  // An entry without sides keeps the zero that it began with.
  sides.for_each(absorbable_, [&, absorbable_by](Index k, double& absorbable) {
    const double twin = sides.has_twin(k - 1) ? absorbable : 0;
    if (k < sides.of_variables) {
      absorbable = std::max(
          twin, absorbable_by(state_.multipliers[k], direction.multipliers[k], state_.slacks[k]));
    } else {
      const double own =
          absorbable_by(state_.slacks[k], direction.slacks[k], state_.multipliers[k]);
      absorbable = twin > 0 ? std::min(twin, own) : own;
    }
  });
  for (const auto block : both_blocks) {
    const double allowed = block == &KktVector::x ? accuracy.dual : accuracy.primal;
    Vector& tolerances = tolerances_.*block;
    const Vector& absorbable = absorbable_.*block;
    for_indices(absorbable.size(),
                [&, allowed](Index k) { tolerances[k] = allowed + absorbable[k]; });
    for (Index k = 0; k < absorbable.size() && state_.sizes; ++k) {
      const double own = accuracy.relative * (state_.sizes->equations.*block)[k];
      tolerances[k] = std::min(allowed, own) + absorbable[k];
    }
  }
}

void Newton::recover(std::span<const double> targets, Direction& direction) {
  const Sides& sides = state_.sides;
  const Vector& theta2 = kkt_.system().theta2;
  for_indices(row_change_.size(),
              [&](Index i) { row_change_[i] = rhs_.y[i] + theta2[i] * direction.kkt.y[i]; });
  sides.for_each(direction.kkt.x, row_change_, [&](Index k, double change) {
    const double move = sides.sign[k] * change + state_.side_residuals[k];
    direction.multipliers[k] = (targets[k] - state_.multipliers[k] * move) * inverses_[k];
    direction.slacks[k] = move + side_weights_[k] * direction.multipliers[k];
  });
}

void Newton::absorb_residual(Direction& direction) const {
  const Sides& sides = state_.sides;
  sides.for_each(kkt_.residual(), [&](Index k, double residual) {
    const bool is_row = k >= sides.of_variables;
    const double limit = (is_row ? absorbable_.y : absorbable_.x)[sides.place[k]];
    const double moved = sides.sign[k] * std::min(std::max(residual, -limit), limit);
    const std::vector<double>& z = state_.multipliers;
    if (is_row) {
      direction.slacks[k] -= moved;
    } else if (sides.has_twin(k) ? z[k] >= z[k + 1] : !sides.has_twin(k - 1) || z[k] > z[k - 1]) {
      direction.multipliers[k] -= moved;
    }
  });
}

}  // namespace reschur
