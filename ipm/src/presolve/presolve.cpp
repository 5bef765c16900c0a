#include "presolve/presolve.hpp"

#include <cmath>

#include "presolve/far_bounds.hpp"
#include "reschur/core/parallel.hpp"

namespace reschur {
namespace {

/// A round costs about as much as an iteration, and a run has some twenty. So its changes are kept
/// only if they are to this share of the variables and rows, and another follows only after the
/// second.
constexpr double least_kept_gain = 0.03;
constexpr double least_promising_gain = 0.1;
constexpr int most_rounds = 4;
/// With fewer rows, a round's fixed costs are more than it can save.
constexpr Index fewest_rows = 30;

}  // namespace

double Presolve::add(Simplified step) {
  return step.stage ? steps_.emplace_back(std::move(step)).gain : 0;
}

void Presolve::loosen(double distance) {
  add(drop_far_bounds(reduced(), far_distance_ = distance));
}

void Presolve::undo_all() {
  steps_.resize(shallow_steps_ = 0);
  far_distance_ = infinity;
}

void Presolve::prune() {
  add(reschur::prune(reduced()));
  shallow_steps_ = steps_.size();
}

void Presolve::deepen(const Poll& poll) {
  if (original_->communicator().is_distributed()) return;
  for (int round = 0; round < most_rounds && reduced().rows().size() >= fewest_rows; ++round) {
    const double size = 1.0 * reduced().variables().size() + reduced().rows().size();
    const std::size_t before = steps_.size();
    double gain = 0;
    for (const auto step : {tighten, merge_parallel_columns, substitute}) {
      poll();
      gain += add(step(reduced()));
    }
    if (gain < least_kept_gain * size) return steps_.resize(before);
    poll();
    add(reschur::prune(reduced()));
    if (gain < least_promising_gain * size) return;
  }
}

Point Presolve::restore(Point point, Stage::Meaning meaning) const {
  for (auto step = steps_.rbegin(); step != steps_.rend(); ++step) {
    point = step->stage->restore(std::move(point), meaning);
  }
  return point;
}

Point Presolve::solution(Point point) const {
  for_indices(point.x.size(), [&, &model = reduced()](Index j) {
    point.x[j] = std::min(std::max(point.x[j], model.lower.x[j]), model.upper.x[j]);
  });
  point = restore(std::move(point), Stage::Meaning::solution);
  // Rounding can leave a value beyond a bound, or a multiplier on one that does not exist.
  const Vector& lower = original_->lower.x;
  const Vector& upper = original_->upper.x;
  const Model& loosest = std::isinf(far_distance_) ? *original_ : steps_.front().model;
  for (Index j = 0; j < point.x.size(); ++j) {
    point.x[j] = std::min(std::max(point.x[j], lower[j]), upper[j]);
    if (std::isinf(bound_for_sign(point.z[j], loosest.lower.x[j], loosest.upper.x[j])))
      point.z[j] = 0;
  }
  return point;
}

bool Presolve::crosses_far_bounds(const Point& point) const {
  return reschur::crosses_far_bounds(*original_, far_distance_,
                                     restore(point, Stage::Meaning::solution).x);
}

Vector Presolve::farkas_multipliers(const Vector& y) const {
  const Model& model = reduced();
  Point point(model);
  for (Index i = 0; i < y.size(); ++i) {
    if (std::isfinite(bound_for_sign(y[i], model.lower.y[i], model.upper.y[i]))) point.y[i] = y[i];
  }
  model.a_transposed.apply(point.y, point.z);
  point.z.scale(-1);
  return restore(std::move(point), Stage::Meaning::farkas).y;
}

Vector Presolve::ray(const Vector& x) const {
  Point point(reduced());
  point.x = x;
  return restore(std::move(point), Stage::Meaning::ray).x;
}

Point Presolve::reduce(Point point) const {
  for (const Simplified& step : steps_) point = step.stage->reduce(std::move(point));
  return point;
}

Sizes Presolve::reduce(Sizes sizes) const {
  for (const Simplified& step : steps_) sizes = step.stage->select(std::move(sizes));
  return sizes;
}

}  // namespace reschur
