#include "derivatives/central_path.hpp"

#include <vector>

namespace reschur {
namespace {

constexpr int most_centring_steps = 60;
/// Of the way to the first slack or multiplier that would reach zero.
constexpr double centring_share = 0.95;
/// After a whole step that changes none of them by more than this share, the error is its square.
constexpr double last_change = 1e-4;
/// Each step's equations are solved to this share of their right side.
constexpr double centring_aim = 1e-8;
/// Bounds that leave no room between them make springs ever stiffer. This one is beyond rounding.
constexpr double stiffest = 1e32;

class CentralPath {
 public:
  CentralPath(const Model& model, double barrier, Point& point)
      : model_(model), barrier_(barrier), point_(point), products_(model) {}

  /// Each pair begins on the path, and keeps the difference that it has at the optimum.
  void begin(double unit) {
    products_.compute(model_, point_);
    for (const Block block : both_blocks) {
      for (Index k = 0; k < (model_.lower.*block).size(); ++k) {
        if (is_equality(block, k)) continue;
        for (const double sign : {1.0, -1.0}) {
          Pair pair{block, k, sign, ((sign > 0 ? model_.lower : model_.upper).*block)[k]};
          if (std::isinf(pair.bound)) continue;
          const double lead = gap(pair) - std::max(0.0, sign * multiplier(block, k)) / unit;
          const double larger = (std::abs(lead) + std::sqrt(lead * lead + 4 * barrier_ / unit)) / 2;
          pair.slack = lead > 0 ? larger : barrier_ / unit / larger;
          pair.multiplier = barrier_ / pair.slack;
          pairs_.push_back(pair);
        }
      }
    }
  }

  /// Also gives the point the pairs' multipliers.
  Springs find_springs() {
    Springs springs{model_.make_vector(), model_.make_vector()};
    for (const Block block : both_blocks) {
      for (Index k = 0; k < (model_.lower.*block).size(); ++k) {
        if (!is_equality(block, k)) {
          multiplier(block, k) = 0;
          continue;
        }
        (springs.stiffness.*block)[k] = infinity;
        (springs.lower_share.*block)[k] = share_of_equality(multiplier(block, k));
      }
    }
    for (const Pair& pair : pairs_) {
      (springs.stiffness.*pair.block)[pair.index] += pair.stiffness();
      multiplier(pair.block, pair.index) += pair.sign * pair.multiplier;
    }
    for (const Pair& pair : pairs_) {
      if (pair.sign < 0) continue;
      (springs.lower_share.*pair.block)[pair.index] =
          pair.stiffness() / (springs.stiffness.*pair.block)[pair.index];
    }
    return springs;
  }

  Load find_load(const Springs& springs) {
    products_.compute(model_, point_);
    Load load{Vector(model_.variables()), model_.make_vector()};
    for (Index j = 0; j < load.force.size(); ++j)
      load.force[j] = products_.aty[j] + point_.z[j] - products_.qx[j] - model_.c[j];
    for (const Block block : both_blocks) {
      for (Index k = 0; k < (model_.lower.*block).size(); ++k) {
        if (is_equality(block, k))
          (load.anchors.*block)[k] = (model_.lower.*block)[k] - value(block, k);
      }
    }
    for (const Pair& pair : pairs_) {
      (load.anchors.*pair.block)[pair.index] += pair.sign *
                                                multiplier_step(pair, gap(pair) - pair.slack) /
                                                (springs.stiffness.*pair.block)[pair.index];
    }
    return load;
  }

  /// Returns the largest relative change that the whole step would make in a pair.
  double advance(const Point& step) {
    KktVector moves{step.x, Vector(model_.rows())};
    model_.a.apply(step.x, moves.y);
    const auto slack_step = [&](const Pair& pair) {
      return gap(pair) - pair.slack + pair.sign * (moves.*pair.block)[pair.index];
    };
    std::array<double, 2> largest{0, 0};
    auto& [fall, change] = largest;
    for (const Pair& pair : pairs_) {
      const double along = slack_step(pair);
      for (const double share :
           {along / pair.slack, multiplier_step(pair, along) / pair.multiplier}) {
        fall = std::max(fall, -share);
        change = std::max(change, std::abs(share));
      }
    }
    model_.communicator().max(largest);
    const double length = fall > centring_share ? centring_share / fall : 1;
    for (Pair& pair : pairs_) {
      const double along = slack_step(pair);
      pair.multiplier += length * multiplier_step(pair, along);
      pair.slack += length * along;
    }
    for (const auto part : {&Point::x, &Point::y, &Point::z})
      (point_.*part).add(length, step.*part);
    return change;
  }

  bool has_room(double unit) const {
    const auto is_sound = [&](const Pair& pair) {
      return pair.stiffness() < stiffest * unit && pair.stiffness() > unit / stiffest / stiffest;
    };
    return !model_.communicator().any(!std::ranges::all_of(pairs_, is_sound));
  }

 private:
  /// One finite side of an inequality.
  struct Pair {
    Block block;
    Index index;
    /// 1 for a lower bound, and −1 for an upper one.
    double sign;
    double bound;
    double slack = 0;
    double multiplier = 0;

    double stiffness() const { return multiplier / slack; }
  };

  bool is_equality(Block block, Index k) const {
    return (model_.lower.*block)[k] == (model_.upper.*block)[k];
  }
  double value(Block block, Index k) const {
    return (block == &KktVector::x ? point_.x : products_.ax)[k];
  }
  double& multiplier(Block block, Index k) {
    return (block == &KktVector::x ? point_.z : point_.y)[k];
  }
  /// What its slack should be.
  double gap(const Pair& pair) const {
    return pair.sign * (value(pair.block, pair.index) - pair.bound);
  }
  double multiplier_step(const Pair& pair, double slack_step) const {
    return barrier_ / pair.slack - pair.multiplier - pair.stiffness() * slack_step;
  }

  const Model& model_;
  double barrier_;
  Point& point_;
  Products products_;
  std::vector<Pair> pairs_;
};

}  // namespace

Springs move_to_central_path(const Model& model, double unit, double barrier, Point& point,
                             Linearisation& equations, DerivativeReport& report) {
  CentralPath path(model, barrier, point);
  path.begin(unit);
  bool has_arrived = false;
  for (int steps = 0;; ++steps) {
    Springs springs = path.find_springs();
    const bool is_ready = equations.prepare(springs.stiffness);
    if (has_arrived || !is_ready || steps == most_centring_steps || !path.has_room(unit)) {
      report.inaccurate = report.inaccurate || !has_arrived;
      return springs;
    }
    DerivativeReport own;
    has_arrived =
        path.advance(equations.solve(path.find_load(springs), centring_aim, own)) <= last_change;
  }
}

}  // namespace reschur
