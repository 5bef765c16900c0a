#include "derivatives/linearisation.hpp"

#include <array>
#include <utility>

#include "reschur/core/parallel.hpp"

namespace reschur {
namespace {

/// A round that leaves more than this share of what can be solved has met an eigenvalue near D, or
/// rounding errors.
constexpr double slow_round = 0.1;
constexpr int most_refinements = 12;
/// D's share of the usual one, by the kinds of Regularization.
constexpr std::array regularization_shares{1.0, 1.0, 1e-4, 1.0, 1e2};
/// A residual that a step changes by less than this share has no solution. So an eigenvalue counts
/// as zero from this share of D down. Rounds after the first are solved just well enough to tell.
constexpr double null_share = 1e-3;
constexpr double later_reduction = 0.1 * null_share;
/// A step this many times as long as the residual is held back by D, and not by the model.
constexpr double long_step = 1e4;
/// Where rounding ends the refinement above its aim, this share of the load is still accurate.
constexpr double accurate_share = 1e-6;

}  // namespace

Linearisation::Linearisation(const Model& model, StepSolver& solver, double unit)
    : model_(model),
      solver_(solver),
      unit_(unit),
      curvature_(model.q.diagonal()),
      theta_(model.make_vector()),
      weights_(theta_),
      change_(model),
      products_(model),
      residual_(theta_),
      step_(theta_),
      work_(theta_) {}

bool Linearisation::prepare(const KktVector& stiffness, bool may_adopt) {
  stiffness_ = stiffness;
  if (may_adopt) regularization_ = Regularization::adopted;
  return weigh();
}

/// Without a barrier, Θ is just that of a Newton step on the active set, whose factor may be there.
bool Linearisation::weigh() {
  KktVector& active = work_;
  for_indices(active.x.size(), [&](Index j) { active.x[j] = stiffness_.x[j] == infinity ? 1 : 0; });
  for_indices(active.y.size(), [&](Index i) { active.y[i] = stiffness_.y[i] > 0 ? 1 : 0; });
  const ActiveSetWeights limits(unit_, regularization_shares[static_cast<int>(regularization_)]);
  limits.fill(model_, curvature_, active, theta_);
  for (const Block block : both_blocks) {
    const bool is_row = block == &KktVector::y;
    for_indices((theta_.*block).size(), [&](Index k) {
      const double stiffness = (stiffness_.*block)[k];
      const double exact = is_row ? 1 / stiffness : stiffness;
      double& theta = (theta_.*block)[k];
      theta = exact == infinity ? theta : larger(theta, exact);
      (weights_.*block)[k] = is_row ? 1 / (1 / unit_ + exact) : 1 / (1 + exact / unit_);
    });
  }
  if (regularization_ == Regularization::adopted) {
    if (solver_.adopt(theta_, limits.held)) return is_ready_ = true;
    regularization_ = Regularization::usual;
  }
  return is_ready_ = solver_.prepare(theta_, limits.held, limits.least);
}

double Linearisation::norm(const KktVector& v) const {
  const auto largest = [&](Block block) {
    return largest_over((v.*block).size(), [v = data_of(v.*block), w = data_of(weights_.*block)](
                                               Index k) { return std::abs(v[k]) * w[k]; });
  };
  return model_.communicator().max(std::max(largest(&KktVector::x), largest(&KktVector::y)));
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
  for (const Block block : both_blocks) {
    for_indices((step_.*block).size(),
                [step = (step_.*block).local(), weight = data_of(weights_.*block)](Index k) {
                  step[k] = weight[k] > 0 ? step[k] : 0;
                });
  }
  change_.x.add(1, step_.x);
  change_.y.add(-1, step_.y);
  return true;
}

bool Linearisation::change_regularization(bool is_held_back) {
  using enum Regularization;
  if (regularization_ == adopted) {
    regularization_ = usual;
  } else if (regularization_ != raised && !(is_ready_ && solver_.has_converged())) {
    regularization_ = regularization_ == cut ? restored : raised;
  } else if (regularization_ == usual && is_held_back) {
    regularization_ = cut;
  } else {
    return false;
  }
  weigh();
  return true;
}

std::optional<Linearisation::End> Linearisation::try_refining(const Load& load, double aim) {
  for_indices(change_.x.size(),
              [&](Index j) { change_.x[j] = stiffness_.x[j] == infinity ? load.anchors.x[j] : 0; });
  change_.y.fill(0);
  find_residual(load);
  const double size = norm(residual_);
  double error = size;
  double gain = infinity;
  bool is_held_back = false;
  KktVector removed;
  for (int round = 0; round < most_refinements && error > aim * size; ++round) {
    removed = residual_;
    const bool was_direct = solver_.is_direct();
    if (!take_step(std::max(aim * size / 2, round > 0 ? later_reduction * error : 0))) {
      if (change_regularization(false)) return std::nullopt;
      break;
    }
    find_residual(load);
    const double before = std::exchange(error, norm(residual_));
    removed.add(-1, residual_);
    const double earlier = std::exchange(gain, norm(removed));
    is_x_held_back_ = unit_ * step_.x.max_norm() > long_step * error;
    is_y_held_back_ = step_.y.max_norm() > long_step * error;
    is_held_back = is_x_held_back_ || is_y_held_back_;
    if (!solver_.has_converged() && error > before / 2 && change_regularization(false))
      return std::nullopt;
    const bool is_null = is_held_back && gain <= null_share * error;
    if (is_null && regularization_ != Regularization::adopted) return End::inconsistent;
    if (error <= aim * size || (!is_null && gain < slow_round * earlier)) continue;
    // What a factor's rounding errors have spoilt, a Krylov method may mend.
    solver_.distrust();
    if (was_direct && !solver_.is_direct() && !is_null) {
      gain = infinity;
    } else if (change_regularization(is_held_back)) {
      return std::nullopt;
    } else if (error > before / 2) {
      break;
    }
  }
  if (error <= std::max(aim, accurate_share) * size) return End::solved;
  return is_held_back && error <= 2 * size ? End::inconsistent : End::failed;
}

Linearisation::End Linearisation::refine(const Load& load, double aim) {
  while (true) {
    if (const std::optional<End> end = try_refining(load, aim)) return *end;
  }
}

void Linearisation::flag(End end, DerivativeReport& report) const {
  report.inaccurate = report.inaccurate || end == End::failed;
  if (end != End::inconsistent) return;
  report.not_unique = report.not_unique || is_x_held_back_;
  report.dependent = report.dependent || is_y_held_back_;
}

void Linearisation::examine(const Load& load, double aim, DerivativeReport& report) {
  flag(refine(load, aim), report);
}

Point Linearisation::solve(Load load, double aim, DerivativeReport& report) {
  End end = refine(load, aim);
  flag(end, report);
  if (end != End::inconsistent) return change_;
  // The rounding of those long steps leaves a little that has no solution either. That would give a
  // null vector as long as the answer, so it is taken out too.
  for (int pass = 0; pass < 2 && end != End::failed; ++pass) {
    load.force.add(-1, residual_.x);
    load.anchors.y.add(-1, residual_.y);
    end = refine(load, pass == 0 ? accurate_share : aim);
  }
  report.inaccurate = report.inaccurate || end != End::solved;
  return change_;
}

}  // namespace reschur
