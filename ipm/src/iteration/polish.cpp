#include "iteration/polish.hpp"

#include <cmath>
#include <utility>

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

class ActiveSet {
 public:
  ActiveSet(const State& state, const Sizes& sizes)
      : model_(state.model),
        sizes_(sizes),
        point_(state.point),
        products_(model_),
        bounds_(model_.make_vector(NAN)) {
    const Sides& sides = state.sides;
    // A side is active if its relative multiplier is above its relative slack.
    KktVector strongest = model_.make_vector(1);
    for (Index k = 0; k < sides.size(); ++k) {
      const bool is_row = k >= sides.of_variables;
      const auto block = is_row ? &KktVector::y : &KktVector::x;
      const Index place = sides.place[k];
      const double unit = sizes.unit(block, place);
      const double strength = state.multipliers[k] / state.slacks[k] * (is_row ? unit : 1 / unit);
      if (strength <= (strongest.*block)[place]) continue;
      (strongest.*block)[place] = strength;
      (bounds_.*block)[place] = sides.sign[k] * sides.bound[k];
    }
    for (const Index j : sides.fixed_variables) bounds_.x[j] = model_.lower.x[j];
    for (const Index i : sides.equalities) bounds_.y[i] = model_.lower.y[i];
    for (Index j = 0; j < point_.x.size(); ++j) {
      if (is_held(&KktVector::x, j)) point_.x[j] = bounds_.x[j];
    }
    for (Index i = 0; i < point_.y.size(); ++i) {
      if (is_held(&KktVector::y, i)) point_.y[i] = 0;
    }
  }

  std::optional<Point> solve(KktSolver& kkt) {
    set_diagonals(kkt.system());
    if (!kkt.prepare()) return std::nullopt;
    KktVector residual = model_.make_vector();
    KktVector tolerances = residual;
    KktVector step = residual;
    double error = find_residual(residual);
    for (int round = 0; round < max_rounds && error > negligible_residual; ++round) {
      set_tolerances(std::max(negligible_residual, round_reduction * error), tolerances);
      step.fill(0);
      kkt.solve(residual, tolerances, step);
      for (Index j = 0; j < step.x.size(); ++j) {
        if (!is_held(&KktVector::x, j)) point_.x[j] += step.x[j];
      }
      for (Index i = 0; i < step.y.size(); ++i) {
        if (!is_held(&KktVector::y, i)) point_.y[i] -= step.y[i];
      }
      const double before = std::exchange(error, find_residual(residual));
      if (error > stalled_reduction * before) break;
    }
    set_multipliers();
    return std::move(point_);
  }

 private:
  /// An active variable stays on its bound, and an inactive row's multiplier at zero.
  bool is_held(Vector KktVector::*block, Index k) const {
    return std::isnan((bounds_.*block)[k]) == (block == &KktVector::y);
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
  double find_residual(KktVector& residual) {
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
  Products products_;
  /// The bound at which each variable and row is active, or NaN.
  KktVector bounds_;
};

}  // namespace

std::optional<Point> solve_on_active_set(const State& state, const Sizes& sizes, KktSolver& kkt) {
  return ActiveSet(state, sizes).solve(kkt);
}

}  // namespace reschur
