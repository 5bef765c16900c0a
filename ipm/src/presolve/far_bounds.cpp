#include "presolve/far_bounds.hpp"

#include <array>
#include <cmath>

namespace reschur {
namespace {

/// A bound is far if it is this many times the sides that tell the model's size. One that is nearer
/// may well be met, and does little harm if not.
constexpr double far_ratio = 100;

class Unchanged : public Stage {
 public:
  Point restore(Point point, Meaning /*meaning*/) const override { return point; }
  Point reduce(Point point) const override { return point; }
};

}  // namespace

double find_far_bounds(const Model& model) {
  // The largest side that is ordinary or keeps a value from zero, and the largest of the others.
  std::array<double, 2> largest{};
  const auto include = [&](const Vector& sides, double sign) {
    for (const double side : sides.local()) {
      if (std::isinf(side)) continue;
      double& own = largest[sign * side < least_far_bound ? 0 : 1];
      own = std::max(own, std::abs(side));
    }
  };
  for (const auto block : both_blocks) {
    include(model.lower.*block, -1);
    include(model.upper.*block, 1);
  }
  model.communicator().max(largest);
  // Then nothing else can hold the optimum away from zero.
  if (largest[0] == 0 && model.q.global_entries() == 0) return infinity;
  const double distance = std::max(least_far_bound, far_ratio * largest[0]);
  if (largest[1] < distance) return infinity;
  return distance;
}

Simplified drop_far_bounds(const Model& model, double distance) {
  Model loose = model;
  for (const auto block : both_blocks) {
    std::ranges::replace_if((loose.lower.*block).local(),
                            [&](double lower) { return lower <= -distance; }, -infinity);
    std::ranges::replace_if((loose.upper.*block).local(),
                            [&](double upper) { return upper >= distance; }, infinity);
  }
  return {std::move(loose), std::make_unique<Unchanged>()};
}

bool crosses_far_bounds(const Model& model, double distance, const Vector& x) {
  KktVector values{x, Vector(model.rows())};
  model.a.apply(x, values.y);
  bool crosses = false;
  for (const auto block : both_blocks) {
    for (Index k = 0; k < (values.*block).size(); ++k) {
      const double value = (values.*block)[k];
      crosses = crosses || value < std::min((model.lower.*block)[k], -distance) ||
                value > std::max((model.upper.*block)[k], distance);
    }
  }
  return model.communicator().any(crosses);
}

}  // namespace reschur
