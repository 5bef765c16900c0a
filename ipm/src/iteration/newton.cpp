#include "iteration/newton.hpp"

#include <algorithm>
#include <cmath>

#include "reschur/core/check.hpp"

namespace reschur {
namespace {

/// Gondzio's β_min and β_max: products within these multiples of the target are left alone.
constexpr double least_central_product = 0.1;
constexpr double most_central_product = 10;

}  // namespace

Newton::Newton(const State& state, KktSolver& kkt)
    : state_(state),
      kkt_(kkt),
      inverses_(state.sides.size()),
      absorbable_(state.model.make_vector()),
      tolerances_(absorbable_) {}

void Newton::weigh(const Stretch& stretch) {
  double* theta = (stretch.is_rows() ? system_->theta2 : system_->theta1).local().data();
  std::fill(theta + stretch.begin, theta + stretch.end,
            stretch.is_rows() ? 0 : system_->primal_regularization);
  const Index* place = state_.sides.place.data();
  const double* t = state_.slacks.data();
  const double* z = state_.multipliers.data();
  const double delta = side_weight(stretch);
  double* inverses = inverses_.data();
  const Index first = stretch.first;
#pragma omp simd
  for (Index k = first; k < stretch.last; ++k) inverses[k] = 1 / (t[k] + delta * z[k]);
  for (Index k = first; k < stretch.last; ++k) theta[place[k]] += z[k] * inverses[k];
  if (!stretch.is_rows()) {
    for (const Index j : state_.sides.equal_in(stretch)) theta[j] = pinning_weight;
    return;
  }
#pragma omp simd
  for (Index i = stretch.begin; i < stretch.end; ++i) {
    theta[i] = theta[i] > 0 ? 1 / theta[i] : pinning_weight;
  }
  for (const Index i : state_.sides.equal_in(stretch)) theta[i] = system_->dual_regularization;
}

bool Newton::prepare(Regularization regularization) {
  RESCHUR_CHECK(!(regularization.primal < 0 || regularization.dual < 0));
  system_ = &kkt_.system();
  system_->primal_regularization = regularization.primal;
  system_->dual_regularization = regularization.dual;
  row_weight_ = std::max(regularization.dual, regularization.rows);
  state_.sides.for_stretches([&](const Stretch& stretch) { weigh(stretch); });
  solves_ = 0;
  return kkt_.prepare();
}

void Newton::set_right_side(const Stretch& stretch, const Aim& aim, const Direction& from,
                            Direction& to) const {
  const double* t = state_.slacks.data();
  const double* z = state_.multipliers.data();
  const double* dt = from.slacks.data();
  const double* dz = from.multipliers.data();
  const double* earlier = from.targets.data();
  const double* residuals = state_.side_residuals.data();
  const double* inverses = inverses_.data();
  const float* sign = state_.sides.sign.data();
  double* targets = to.targets.data();
  double terms[Stretch::most_sides];
  const Index first = stretch.first;
  const Index last = stretch.last;
  const auto aim_at = [&](auto target_of) {
#pragma omp simd
    for (Index k = first; k < last; ++k) {
      const double target = targets[k] = target_of(k);
      terms[k - first] = sign[k] * inverses[k] * (target - z[k] * residuals[k]);
    }
  };
  if (aim.kind == Aim::Kind::affine) {
    aim_at([=](Index k) { return -t[k] * z[k]; });
  } else if (aim.kind == Aim::Kind::corrected) {
    aim_at([=, target = aim.target](Index k) { return target - t[k] * z[k] - dt[k] * dz[k]; });
  } else {
    aim_at([=, step = aim.step, low = least_central_product * aim.target,
            high = most_central_product * aim.target](Index k) {
      const double product = (t[k] + step.primal * dt[k]) * (z[k] + step.dual * dz[k]);
      const double inside = product < low ? low : product > high ? high : product;
      return earlier[k] + (inside - product > -high ? inside - product : -high);
    });
  }

  const Index* place = state_.sides.place.data();
  const double* own = (state_.residuals.*stretch.block).local().data();
  double* rhs = (to.rhs.*stretch.block).local().data();
  std::copy(own + stretch.begin, own + stretch.end, rhs + stretch.begin);
  if (stretch.is_rows()) {
    const double* theta = system_->theta2.local().data();
    for (Index k = first; k < last; ++k) rhs[place[k]] += theta[place[k]] * terms[k - first];
  } else {
    for (Index k = first; k < last; ++k) rhs[place[k]] += terms[k - first];
  }
}

/// A variable's residual goes into the multiplier of its nearer bound, and a row's into its slacks.
/// Each may take a small share of itself, as it is now and as the direction so far would leave it.
void Newton::set_tolerances(const Stretch& stretch, const Aim& aim, const Accuracy& accuracy,
                            const Direction& direction) {
  // A product t·z then moves by a tenth at most, well inside the factor of ten that centrality
  // allows. Empirical: more shortens the steps, and less costs Krylov iterations.
  constexpr double share = 0.1;
  const bool is_rows = stretch.is_rows();
  const double* values = (is_rows ? state_.slacks : state_.multipliers).data();
  const double* partners = (is_rows ? state_.multipliers : state_.slacks).data();
  const double* changes = (is_rows ? direction.slacks : direction.multipliers).data();
  const bool has_changes = aim.kind != Aim::Kind::affine;
  const double mu = state_.mu;
  const double target = aim.target;
  const Index first = stretch.first;
  double shares[Stretch::most_sides];
#pragma omp simd
  for (Index k = first; k < stretch.last; ++k) {
    const double inverse = 1 / partners[k];
    const double value = values[k];
    const double moved = value + changes[k];
    const double now = value < mu * inverse ? value : mu * inverse;
    const double later = moved > target * inverse ? moved : target * inverse;
    shares[k - first] = share * (has_changes && later < now ? later : now);
  }
  // An entry without sides keeps the zero that it began with.
  const Index* place = state_.sides.place.data();
  double* absorbable = (absorbable_.*stretch.block).local().data();
  for (Index k = first; k < stretch.last; ++k) absorbable[place[k]] = shares[k - first];
  for (Index k = first; k < stretch.last; ++k) {
    double& entry = absorbable[place[k]];
    entry = is_rows ? std::min(entry, shares[k - first]) : std::max(entry, shares[k - first]);
  }
  const double allowed = is_rows ? accuracy.primal : accuracy.dual;
  double* tolerances = (tolerances_.*stretch.block).local().data();
  for (Index k = stretch.begin; k < stretch.end; ++k) tolerances[k] = allowed + absorbable[k];
  for (Index k = stretch.begin; k < stretch.end && state_.sizes; ++k) {
    const double own = accuracy.relative * (state_.sizes->equations.*stretch.block)[k];
    tolerances[k] = std::min(allowed, own) + absorbable[k];
  }
}

void Newton::recover(const Stretch& stretch, Direction& direction) const {
  const double* changes = (direction.kkt.*stretch.block).local().data() + stretch.begin;
  const Index begin = stretch.begin;
  double row_changes[Stretch::most_places];
  if (stretch.is_rows()) {
    const double* rhs = &direction.rhs.y[begin];
    const double* theta = &system_->theta2[begin];
    for (Index i = 0; i < stretch.end - begin; ++i) row_changes[i] = rhs[i] + theta[i] * changes[i];
    changes = row_changes;
  }
  const Index* place = state_.sides.place.data();
  const float* sign = state_.sides.sign.data();
  const double* z = state_.multipliers.data();
  const double* residuals = state_.side_residuals.data();
  const double* inverses = inverses_.data();
  const double* targets = direction.targets.data();
  const double delta = side_weight(stretch);
  double* dt = direction.slacks.data();
  double* dz = direction.multipliers.data();
  const Index first = stretch.first;
#pragma omp simd
  for (Index k = first; k < stretch.last; ++k) {
    const double move = sign[k] * changes[place[k] - begin] + residuals[k];
    const double change = dz[k] = (targets[k] - z[k] * move) * inverses[k];
    dt[k] = move + delta * change;
  }
}

void Newton::absorb_residual(const Stretch& stretch, Direction& direction) const {
  const Sides& sides = state_.sides;
  const Vector& residuals = kkt_.residual().*stretch.block;
  const Vector& limits = absorbable_.*stretch.block;
  const std::vector<double>& z = state_.multipliers;
  std::vector<double>& changes = stretch.is_rows() ? direction.slacks : direction.multipliers;
  for (Index k = stretch.first; k < stretch.last; ++k) {
    const Index place = sides.place[k];
    const double moved = std::min(std::max(residuals[place], -limits[place]), limits[place]);
    if (!stretch.is_rows() && k + 1 < stretch.last && sides.place[k + 1] == place) {
      const Index nearer = z[k] >= z[k + 1] ? k : k + 1;
      changes[nearer] -= sides.sign[nearer] * moved;
      ++k;
    } else {
      changes[k] -= sides.sign[k] * moved;
    }
  }
}

bool Newton::improve(const Aim& aim, Direction& direction) {
  if (kkt_.solve(direction.rhs, tolerances_, direction.kkt).outcome != KrylovOutcome::converged)
    return false;
  direction.complete(state_, [&](const Stretch& stretch) {
    recover(stretch, direction);
    if (aim.kind != Aim::Kind::affine) absorb_residual(stretch, direction);
  });
  return true;
}

bool Newton::solve(const Aim& aim, const Accuracy& accuracy, const Direction& from, Direction& to) {
  ++solves_;
  state_.sides.for_stretches([&](const Stretch& stretch) {
    set_right_side(stretch, aim, from, to);
    set_tolerances(stretch, aim, accuracy, from);
  });
  aim.kind == Aim::Kind::affine ? to.kkt.fill(0) : void(to.kkt = from.kkt);
  return improve(aim, to);
}

bool Newton::solve_unchecked(const Aim& aim, const Direction& from, Direction& to) {
  state_.sides.for_stretches([&](const Stretch& own) { set_right_side(own, aim, from, to); });
  if (!kkt_.solve_by_factor(to.rhs, to.kkt)) return false;
  ++solves_;
  to.complete(state_, [&](const Stretch& stretch) { recover(stretch, to); });
  return true;
}

bool Newton::verify(const Aim& aim, const Accuracy& accuracy, Direction& direction) {
  if (!state_.sizes) {
    KktVector& product = tolerances_;
    system_->apply(direction.kkt, product);
    const auto error = [&](Vector KktVector::*block) {
      return largest_over((product.*block).size(),
                          [b = (direction.rhs.*block).local(), p = (product.*block).local()](
                              Index k) { return std::abs(b[k] - p[k]); });
    };
    if (!system_->communicator().any(error(&KktVector::x) > accuracy.dual ||
                                     error(&KktVector::y) > accuracy.primal)) {
      return true;
    }
  }
  state_.sides.for_stretches(
      [&](const Stretch& stretch) { set_tolerances(stretch, aim, accuracy, direction); });
  return improve(aim, direction);
}

}  // namespace reschur
