#include "derivatives/linearisation.hpp"

#include <utility>

#include "reschur/core/parallel.hpp"

namespace reschur {
namespace {

/// A round that leaves more than this share of what could be solved has met an eigenvalue near D,
/// or rounding errors. The first is a reason to multiply D by the second, once.
constexpr double slow_round = 0.1;
constexpr double regularization_cut = 1e-4;
constexpr int most_refinements = 20;
/// A residual that a step changes by less than this share has no solution. So an eigenvalue counts
/// as zero from this share of D down.
constexpr double null_share = 1e-3;
/// Where rounding ends the refinement above its aim, this share of the load is still accurate.
constexpr double accurate_share = 1e-6;

}  // namespace

Linearisation::Linearisation(const Model& model, StepSolver& solver, double unit)
    : model_(model),
      solver_(solver),
      unit_(unit),
      curvature_(model.q.diagonal()),
      theta_(model.make_vector()),
      regularization_(theta_),
      weights_(theta_),
      change_(model),
      products_(model),
      residual_(theta_),
      step_(theta_),
      work_(theta_) {}

bool Linearisation::prepare(const KktVector& stiffness) {
  stiffness_ = stiffness;
  return weigh();
}

/// Without a barrier, Θ is just that of a Newton step on the active set, whose factor may be there.
bool Linearisation::weigh() {
  KktVector& active = work_;
  for_indices(active.x.size(), [&](Index j) { active.x[j] = stiffness_.x[j] == infinity ? 1 : 0; });
  for_indices(active.y.size(), [&](Index i) { active.y[i] = stiffness_.y[i] > 0 ? 1 : 0; });
  const ActiveSetWeights limits(unit_, is_cut_ ? regularization_cut : 1);
  limits.fill(model_, curvature_, active, theta_);
  for (const Block block : both_blocks) {
    const bool is_row = block == &KktVector::y;
    for_indices((theta_.*block).size(), [&](Index k) {
      const double stiffness = (stiffness_.*block)[k];
      const double exact = is_row ? 1 / stiffness : stiffness;
      double& theta = (theta_.*block)[k];
      const bool is_held = exact == infinity;
      theta = is_held ? theta : larger(theta, exact);
      (regularization_.*block)[k] = is_held ? 0 : is_row ? exact - theta : theta - exact;
      (weights_.*block)[k] = is_row ? 1 / (1 / unit_ + exact) : 1 / (1 + exact / unit_);
    });
  }
  return is_ready_ = solver_.prepare(theta_, limits.held, limits.least);
}

double Linearisation::norm(const KktVector& v, Block block) const {
  return model_.communicator().max(largest_over(
      (v.*block).size(), [v = data_of(v.*block), w = data_of(weights_.*block)](Index k) {
        return std::abs(v[k]) * w[k];
      }));
}

double Linearisation::norm(const KktVector& v) const {
  return std::max(norm(v, &KktVector::x), norm(v, &KktVector::y));
}

void Linearisation::find_residual(const Load& load) {
  products_.compute(model_, change_);
  for_indices(change_.x.size(), [&](Index j) {
    const double stiffness = stiffness_.x[j];
    const double z = products_.qx[j] - products_.aty[j] - load.force[j];
    const double pull = stiffness * (load.anchors.x[j] - change_.x[j]);
    residual_.x[j] = stiffness == infinity ? 0 : pull - z;
    change_.z[j] = stiffness > unit_ ? z : pull;
  });
  for_indices(change_.y.size(), [&](Index i) {
    const double stiffness = stiffness_.y[i];
    residual_.y[i] =
        stiffness > 0 ? load.anchors.y[i] - products_.ax[i] - change_.y[i] / stiffness : 0;
  });
}

/// The step for y has the opposite sign in K. A held unknown's is dropped, so any will do.
bool Linearisation::take_step(double allowed) {
  const auto tolerances = [this, allowed]() -> const KktVector& {
    for (const Block block : both_blocks) {
      const double held = block == &KktVector::x ? allowed / unit_ : allowed;
      for_indices((work_.*block).size(), [&](Index k) {
        const double weight = (weights_.*block)[k];
        (work_.*block)[k] = weight > 0 ? allowed / weight : held * (theta_.*block)[k];
      });
    }
    return work_;
  };
  if (!is_ready_ || !solver_.solve({&residual_, 1}, tolerances, {&step_, 1}) ||
      !std::isfinite(step_.max_norm())) {
    return false;
  }
  for_indices(step_.x.size(), [&](Index j) { change_.x[j] += weights_.x[j] > 0 ? step_.x[j] : 0; });
  for_indices(step_.y.size(), [&](Index i) { change_.y[i] -= weights_.y[i] > 0 ? step_.y[i] : 0; });
  return true;
}

Linearisation::End Linearisation::refine(const Load& load, double aim) {
  for_indices(change_.x.size(),
              [&](Index j) { change_.x[j] = stiffness_.x[j] == infinity ? load.anchors.x[j] : 0; });
  change_.y.fill(0);
  find_residual(load);
  const double size = norm(residual_);
  double error = size;
  double gain = infinity;
  KktVector before;
  for (int round = 0; round < most_refinements && error > aim * size; ++round) {
    before = residual_;
    if (!take_step(aim * size / 2)) break;
    find_residual(load);
    error = norm(residual_);
    before.add(-1, residual_);
    const double earlier = std::exchange(gain, norm(before));
    for (const Block block : both_blocks) (step_.*block).multiply(regularization_.*block);
    const bool is_held_back = norm(step_) > error / 2;
    if (is_held_back && gain <= null_share * error) return End::inconsistent;
    if (error <= aim * size || gain <= slow_round * earlier) continue;
    if (is_held_back && !std::exchange(is_cut_, true)) {
      weigh();
    } else if (!is_held_back) {
      if (!solver_.is_direct()) break;
      solver_.distrust();
      if (solver_.is_direct()) break;
    }
    gain = infinity;
  }
  return error <= std::max(aim, accurate_share) * size ? End::solved : End::failed;
}

/// K⁻¹D leaves a null vector as it is, and next to nothing of any other.
void Linearisation::remove_null_part() {
  for_indices(residual_.x.size(),
              [&](Index j) { residual_.x[j] = -regularization_.x[j] * change_.x[j]; });
  for_indices(residual_.y.size(),
              [&](Index i) { residual_.y[i] = regularization_.y[i] * change_.y[i]; });
  if (const double size = norm(residual_); size > 0) take_step(accurate_share * size);
}

void Linearisation::flag(End end, DerivativeReport& report) const {
  report.inaccurate = report.inaccurate || end == End::failed;
  if (end != End::inconsistent) return;
  const double floor = null_share * norm(residual_);
  report.not_unique = report.not_unique || norm(residual_, &KktVector::x) > floor;
  report.dependent = report.dependent || norm(residual_, &KktVector::y) > floor;
}

void Linearisation::examine(const Load& load, double aim, DerivativeReport& report) {
  flag(refine(load, aim), report);
}

Point Linearisation::solve(Load load, double aim, DerivativeReport& report) {
  const End end = refine(load, aim);
  flag(end, report);
  if (end == End::inconsistent) {
    load.force.add(-1, residual_.x);
    load.anchors.y.add(-1, residual_.y);
    // The rounding of those long steps leaves a little that has no solution either.
    const bool has_failed = refine(load, std::max(aim, accurate_share)) == End::failed;
    report.inaccurate = report.inaccurate || has_failed;
    remove_null_part();
    find_residual(load);
  }
  return change_;
}

}  // namespace reschur
