#include "active_set/polish.hpp"

#include <cmath>
#include <utility>

#include "iteration/reports.hpp"

namespace reschur {
namespace {

/// The proximal weight of each unknown, relative to its equation's size over its own. It keeps
/// the system solvable when the active rows are dependent or leave the point undetermined, and the
/// solution near the iterate, whose signs are right. Each round gains about this factor.
constexpr double proximal_share = 1e-8;
/// The same for an unknown that is held in place: its change is then lost in rounding.
constexpr double holding_share = 1e20;
/// Three rounds of the reduction below take an error of 1e-2 to rounding level.
constexpr int max_rounds = 3;
/// Each solve reduces the residual by this factor, which a factor of K does in one iteration.
constexpr double round_reduction = 1e-4;
/// A residual of this share of its terms is a few dozen roundings.
constexpr double negligible_residual = 1e-14;
/// A round that does not gain even a digit has met rounding errors, or a wrong active set.
constexpr double stalled_reduction = 0.1;
/// A violation or a multiplier of this share of its terms is no effect of rounding, or of the
/// proximal weights.
constexpr double clear_error = 1e-8;
/// A guess at the active set is amended so often at most, and only while the changes get no more.
constexpr int max_guesses = 7;

class ActiveSet {
 public:
  ActiveSet(const Model& model, const Sizes& sizes, Point point)
      : model_(model), sizes_(sizes), point_(std::move(point)) {
    for (const auto block : both_blocks) {
      for (Index k = 0; k < (bounds_.*block).size(); ++k) {
        const double lower = (model.lower.*block)[k];
        if (lower == (model.upper.*block)[k]) (bounds_.*block)[k] = lower;
      }
    }
  }

  /// A bound is active if its relative multiplier is above its relative slack, and more so than at
  /// the entry's other bound.
  void offer(Vector KktVector::*block, Index k, double bound, double multiplier, double slack) {
    const double unit = sizes_.unit(block, k);
    const double strength = multiplier / slack * (block == &KktVector::y ? unit : 1 / unit);
    double& strongest = (step_.*block)[k];
    if (!(strength > std::max(1.0, strongest))) return;
    strongest = strength;
    (bounds_.*block)[k] = bound;
  }

  std::optional<Point> solve(KktSolver& kkt, KktReport& report) {
    hold();
    double error = find_residual();
    double before = 0;
    for (double guess = 1, earlier_changes = infinity;; ++guess) {
      set_diagonals(kkt.system());
      const bool is_ready = kkt.prepare();
      if (is_ready) before = std::exchange(error, step(kkt, error));
      const double changes = is_ready ? change_bounds() : infinity;
      if (changes == 0) break;
      accumulate(report, kkt.report());
      if (!is_ready || changes > earlier_changes || guess >= max_guesses) return std::nullopt;
      earlier_changes = changes;
      error = find_residual();
    }
    for (int round = 1; round < max_rounds && error <= stalled_reduction * before; ++round) {
      before = std::exchange(error, step(kkt, error));
    }
    accumulate(report, kkt.report());
    for (Index j = 0; j < point_.x.size(); ++j) {
      point_.x[j] = std::clamp(point_.x[j], model_.lower.x[j], model_.upper.x[j]);
    }
    set_multipliers();
    return std::move(point_);
  }

 private:
  /// An active variable stays on its bound, and an inactive row's multiplier at zero.
  bool is_held(Vector KktVector::*block, Index k) const {
    return std::isnan((bounds_.*block)[k]) == (block == &KktVector::y);
  }

  /// Returns the error that is left.
  double step(KktSolver& kkt, double error) {
    if (error <= negligible_residual || !kkt.is_prepared()) return error;
    if (!trusts_factor_ || !kkt.solve_by_factor(residual_, step_)) {
      set_tolerances(std::max(negligible_residual, round_reduction * error), tolerances_);
      step_.fill(0);
      trusts_factor_ = kkt.solve(residual_, tolerances_, step_).iterations <= 1;
    }
    for (Index j = 0; j < step_.x.size(); ++j) {
      if (!is_held(&KktVector::x, j)) point_.x[j] += step_.x[j];
    }
    for (Index i = 0; i < step_.y.size(); ++i) {
      if (!is_held(&KktVector::y, i)) point_.y[i] -= step_.y[i];
    }
    return find_residual();
  }

  /// Bounds that are violated become active, and those whose multipliers have the wrong sign
  /// inactive, as in a primal-dual active set method. Returns how many there are.
  double change_bounds() {
    double changes = 0;
    for (const auto block : both_blocks) {
      const bool is_row = block == &KktVector::y;
      const Vector& values = is_row ? products_.ax : point_.x;
      const Vector& value_sizes = is_row ? sizes_.equations.y : sizes_.unknowns.x;
      const Vector& multiplier_sizes = is_row ? sizes_.unknowns.y : sizes_.equations.x;
      for (Index k = 0; k < values.size(); ++k) {
        const double lower = (model_.lower.*block)[k];
        const double upper = (model_.upper.*block)[k];
        double& bound = (bounds_.*block)[k];
        if (std::isnan(bound)) {
          const double nearest = std::clamp(values[k], lower, upper);
          if (!(std::abs(values[k] - nearest) > clear_error * value_sizes[k])) continue;
          bound = nearest;
        } else {
          const double multiplier = is_row ? point_.y[k] : reduced_cost(k);
          if (bound_for_sign(multiplier, lower, upper) == bound ||
              !(std::abs(multiplier) > clear_error * multiplier_sizes[k])) {
            continue;
          }
          bound = NAN;
        }
        ++changes;
      }
    }
    changes = model_.communicator().sum(changes);
    if (changes > 0) hold();
    return changes;
  }

  void hold() {
    for (Index j = 0; j < point_.x.size(); ++j) {
      if (is_held(&KktVector::x, j)) point_.x[j] = bounds_.x[j];
    }
    for (Index i = 0; i < point_.y.size(); ++i) {
      if (is_held(&KktVector::y, i)) point_.y[i] = 0;
    }
  }

  void set_diagonals(KktSystem& system) const {
    for (const auto block : both_blocks) {
      Vector& theta = block == &KktVector::x ? system.theta1 : system.theta2;
      for (Index k = 0; k < theta.size(); ++k) {
        theta[k] = (is_held(block, k) ? holding_share : proximal_share) * sizes_.unit(block, k);
      }
    }
  }

  void set_tolerances(double share, KktVector& tolerances) const {
    for (const auto block : both_blocks) {
      for (Index k = 0; k < (tolerances.*block).size(); ++k) {
        (tolerances.*block)[k] = (is_held(block, k) ? 1 : share) * (sizes_.equations.*block)[k];
      }
    }
  }

  /// Returns its largest relative entry.
  double find_residual() {
    KktVector& residual = residual_;
    products_.compute(model_, point_);
    for (Index j = 0; j < residual.x.size(); ++j) residual.x[j] = -reduced_cost(j);
    for (Index i = 0; i < residual.y.size(); ++i) residual.y[i] = bounds_.y[i] - products_.ax[i];
    double largest = 0;
    for (const auto block : both_blocks) {
      for (Index k = 0; k < (residual.*block).size(); ++k) {
        double& entry = (residual.*block)[k];
        if (is_held(block, k)) entry = 0;
        largest = std::max(largest, std::abs(entry) / (sizes_.equations.*block)[k]);
      }
    }
    return model_.communicator().max(largest);
  }

  double reduced_cost(Index j) const { return products_.qx[j] + model_.c[j] - products_.aty[j]; }

  /// A multiplier of the wrong sign becomes zero, and leaves a residual.
  void set_multipliers() {
    const auto allowed = [&](Vector KktVector::*block, Index k, double multiplier) {
      const double bound =
          bound_for_sign(multiplier, (model_.lower.*block)[k], (model_.upper.*block)[k]);
      return bound == (bounds_.*block)[k] ? multiplier : 0;
    };
    for (Index j = 0; j < point_.z.size(); ++j) {
      point_.z[j] = allowed(&KktVector::x, j, reduced_cost(j));
    }
    for (Index i = 0; i < point_.y.size(); ++i) {
      point_.y[i] = allowed(&KktVector::y, i, point_.y[i]);
    }
  }

  const Model& model_;
  const Sizes& sizes_;
  Point point_;
  Products products_{model_};
  /// The bound at which each variable and row is active, or NaN.
  KktVector bounds_ = model_.make_vector(NAN);
  KktVector residual_ = model_.make_vector();
  KktVector tolerances_ = residual_;
  /// Before the first step, the strengths of the active bounds.
  KktVector step_ = residual_;
  bool trusts_factor_ = false;
};

}  // namespace

std::optional<Point> solve_on_active_set(const State& state, const Sizes& sizes, KktSolver& kkt,
                                         KktReport& report) {
  ActiveSet active(state.model, sizes, state.point);
  const Sides& sides = state.sides;
  for (Index k = 0; k < sides.size(); ++k) {
    active.offer(k < sides.of_variables ? &KktVector::x : &KktVector::y, sides.place[k],
                 sides.sign[k] * sides.bound[k], state.multipliers[k], state.slacks[k]);
  }
  return active.solve(kkt, report);
}

}  // namespace reschur
