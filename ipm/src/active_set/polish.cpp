#include "active_set/polish.hpp"

#include <cmath>
#include <utility>

#include "iteration/reports.hpp"

namespace reschur {
namespace {

/// The proximal weight of each unknown, relative to its equation's size over its own. It keeps
/// the system solvable when the active rows are dependent or leave the point undetermined, and the
/// solution near the iterate, whose signs are right. Each round gains about this factor, except in
/// a direction whose curvature, or coefficient, is smaller still. A residual that stays is thus a
/// reason to multiply it by the second, down to the rounding of the diagonal.
constexpr double first_proximal_share = 1e-8;
constexpr double proximal_cut = 1e-4;
constexpr double least_proximal_share = 1e-17;
/// The same for an unknown that is held in place: its change is then lost in rounding.
constexpr double holding_share = 1e20;
/// Each solve reduces the residual by this factor, which a factor of K does in one iteration.
constexpr double round_reduction = 1e-4;
/// A residual of this share of its terms is a few dozen roundings.
constexpr double negligible_residual = 1e-14;
/// A round that does not gain even a digit has met rounding errors, or a wrong active set.
constexpr double stalled_reduction = 0.1;
/// A violation or a multiplier of this share of its terms is no effect of rounding, or of the
/// proximal weights.
constexpr double clear_error = 1e-8;
/// Through a tiny coefficient, any violation or residual that is not negligible may stand for a
/// wrong active set. One above the first is plain to any check; on a smaller one, more guesses are
/// spent.
constexpr double hidden_error = 1e-6;
constexpr int careful_guesses = 8;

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

  Polished solve(KktSolver& kkt, PolishEffort effort, KktReport& report) {
    hold();
    sum_terms(model_, point_.x, point_.y, terms_);
    Polished result;
    double changes = infinity;
    for (double most = effort.changes; changes > 0; most = changes) {
      if (result.guesses++ == effort.guesses) return {.guesses = effort.guesses};
      changes = settle(kkt, report);
      if (changes > most || std::isinf(changes)) return result;
    }
    if (error() <= negligible_residual) return {finished(), true, result.guesses};
    if (error() > hidden_error) return result;
    Polished cleared = clear_up(kkt, effort.changes, report);
    cleared.guesses = result.guesses;
    return cleared;
  }

 private:
  /// A bound that is to change sides: the new entry of `bounds_`, and where its variable, row or
  /// multiplier would be just right.
  struct Change {
    Vector KktVector::*block;
    Index index;
    double bound;
    double limit;
  };

  double error() const { return std::max(residual_error_, violation_); }

  /// A small error that is left may be the trace of a large one in x. Longer steps show it, but are
  /// safe only up to the first bound that changes sides. An error that even the longest leave is in
  /// the data, and the point stands as it was. There is none if the guesses run out first.
  Polished clear_up(KktSolver& kkt, double most_changes, KktReport& report) {
    std::optional<Point> settled = finished();
    is_careful_ = true;
    double changes = apply(find_changes());
    for (int guess = 0; guess < careful_guesses && changes <= most_changes; ++guess) {
      if (changes == 0) proximal_share_ *= proximal_cut;
      if (proximal_share_ < least_proximal_share) return {std::move(settled)};
      if (std::isinf(changes = settle(kkt, report))) break;
      if (changes == 0 && error() <= negligible_residual) return {finished(), true};
      if (changes > 0) settled.reset();
      if (changes == 0 && !settled) settled = finished();
    }
    return {};
  }

  /// Takes steps on the present guess while they gain, or until some bounds change sides. Returns
  /// how many do, or infinity if the system cannot be solved.
  double settle(KktSolver& kkt, KktReport& report) {
    set_diagonals(kkt.system());
    double changes = infinity;
    residual_error_ = find_residual();
    for (bool gains = kkt.prepare(); gains;) {
      const double before = residual_error_;
      if (!is_careful_) step(kkt);
      changes = is_careful_ ? step_carefully(kkt) : apply(find_changes());
      gains = changes == 0 && residual_error_ > negligible_residual &&
              residual_error_ <= stalled_reduction * before;
    }
    accumulate(report, kkt.report());
    return changes;
  }

  /// Goes only as far as the first changes, makes those, and returns their number.
  double step_carefully(KktSolver& kkt) {
    KktVector before = residual_;
    for (const auto block : both_blocks) {
      for (Index k = 0; k < (before.*block).size(); ++k) (before.*block)[k] = watched(block, k);
    }
    const Point start = point_;
    step(kkt);
    std::vector<Change> changes = find_changes();
    const auto reach = [&](const Change& change) {
      const double from = (before.*change.block)[change.index];
      const double share = (change.limit - from) / (watched(change.block, change.index) - from);
      return share > 0 && share < 1 ? share : 0;
    };
    double length = 1;
    for (const Change& change : changes) length = std::min(length, reach(change));
    length = model_.communicator().min(length);
    std::erase_if(changes, [&](const Change& change) { return reach(change) > length; });
    for (const auto part : {&Point::x, &Point::y}) {
      (point_.*part).scale(length);
      (point_.*part).add(1 - length, start.*part);
    }
    return apply(changes);
  }

  Point finished() const {
    Point point = point_;
    for (Index j = 0; j < point.x.size(); ++j) {
      point.x[j] = std::clamp(point.x[j], model_.lower.x[j], model_.upper.x[j]);
    }
    set_multipliers(point);
    return point;
  }

  /// An active variable stays on its bound, and an inactive row's multiplier at zero.
  bool is_held(Vector KktVector::*block, Index k) const {
    return std::isnan((bounds_.*block)[k]) == (block == &KktVector::y);
  }

  void step(KktSolver& kkt) {
    if (residual_error_ <= negligible_residual || !kkt.is_prepared()) return;
    if (!trusts_factor_ || !kkt.solve_by_factor(residual_, step_)) {
      set_tolerances(std::max(negligible_residual, round_reduction * residual_error_), tolerances_);
      step_.fill(0);
      trusts_factor_ = kkt.solve(residual_, tolerances_, step_).iterations <= 1;
    }
    for (Index j = 0; j < step_.x.size(); ++j) {
      if (!is_held(&KktVector::x, j)) point_.x[j] += step_.x[j];
    }
    for (Index i = 0; i < step_.y.size(); ++i) {
      if (!is_held(&KktVector::y, i)) point_.y[i] -= step_.y[i];
    }
    residual_error_ = find_residual();
  }

  /// The multiplier of an active bound, and otherwise the variable's or row's value.
  double watched(Vector KktVector::*block, Index k) const {
    const bool is_active = !std::isnan((bounds_.*block)[k]);
    if (block == &KktVector::y) return is_active ? point_.y[k] : products_.ax[k];
    return is_active ? reduced_cost(k) : point_.x[k];
  }

  /// Bounds that are violated become active, and those whose multipliers have the wrong sign
  /// inactive, as in a primal-dual active set method.
  std::vector<Change> find_changes() {
    std::vector<Change> changes;
    violation_ = 0;
    for (const auto block : both_blocks) {
      const bool is_row = block == &KktVector::y;
      const Vector& value_sizes = is_row ? sizes_.equations.y : sizes_.unknowns.x;
      const Vector& multiplier_sizes = is_row ? sizes_.unknowns.y : sizes_.equations.x;
      for (Index k = 0; k < value_sizes.size(); ++k) {
        const double lower = (model_.lower.*block)[k];
        const double upper = (model_.upper.*block)[k];
        const double value = watched(block, k);
        const double bound = (bounds_.*block)[k];
        const bool is_active = !std::isnan(bound);
        if (is_active && bound_for_sign(value, lower, upper) == bound) continue;
        const double limit = is_active ? 0 : std::clamp(value, lower, upper);
        // A row's value and a variable's multiplier are sums.
        const double noise = is_row != is_active ? sum_rounding * (terms_.*block)[k] : 0;
        if (std::abs(value - limit) <= noise) continue;
        const double violation =
            std::abs(value - limit) / (is_active ? multiplier_sizes : value_sizes)[k];
        violation_ = std::max(violation_, violation);
        if (violation > (is_careful_ ? negligible_residual : clear_error))
          changes.push_back({block, k, is_active ? NAN : limit, limit});
      }
    }
    violation_ = model_.communicator().max(violation_);
    return changes;
  }

  /// Returns their number on all ranks.
  double apply(const std::vector<Change>& changes) {
    for (const Change& change : changes) (bounds_.*change.block)[change.index] = change.bound;
    const double count = model_.communicator().sum(static_cast<double>(changes.size()));
    if (count > 0) hold();
    return count;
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
        theta[k] = (is_held(block, k) ? holding_share : proximal_share_) * sizes_.unit(block, k);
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
        if (std::abs(entry) <= sum_rounding * (terms_.*block)[k]) continue;
        largest = std::max(largest, std::abs(entry) / (sizes_.equations.*block)[k]);
      }
    }
    return model_.communicator().max(largest);
  }

  double reduced_cost(Index j) const { return products_.qx[j] + model_.c[j] - products_.aty[j]; }

  /// A multiplier of the wrong sign becomes zero, and leaves a residual.
  void set_multipliers(Point& point) const {
    const auto allowed = [&](Vector KktVector::*block, Index k, double multiplier) {
      const double bound =
          bound_for_sign(multiplier, (model_.lower.*block)[k], (model_.upper.*block)[k]);
      return bound == (bounds_.*block)[k] ? multiplier : 0;
    };
    for (Index j = 0; j < point_.z.size(); ++j) {
      point.z[j] = allowed(&KktVector::x, j, reduced_cost(j));
    }
    for (Index i = 0; i < point_.y.size(); ++i) {
      point.y[i] = allowed(&KktVector::y, i, point_.y[i]);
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
  /// Those of sum_terms(), at the first guess.
  KktVector terms_ = residual_;
  /// Before the first step, the strengths of the active bounds.
  KktVector step_ = residual_;
  double proximal_share_ = first_proximal_share;
  bool is_careful_ = false;
  /// The largest relative residual, and violation of a bound that is not active or of a
  /// multiplier's sign.
  double residual_error_ = infinity;
  double violation_ = 0;
  bool trusts_factor_ = false;
};

}  // namespace

Polished solve_on_active_set(const State& state, const Sizes& sizes, PolishEffort effort,
                             KktSolver& kkt, KktReport& report) {
  ActiveSet active(state.model, sizes, state.point);
  const Sides& sides = state.sides;
  for (Index k = 0; k < sides.size(); ++k) {
    active.offer(k < sides.of_variables ? &KktVector::x : &KktVector::y, sides.place[k],
                 sides.sign[k] * sides.bound[k], state.multipliers[k], state.slacks[k]);
  }
  return active.solve(kkt, effort, report);
}

}  // namespace reschur
