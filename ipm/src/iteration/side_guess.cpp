#include "iteration/side_guess.hpp"

namespace reschur {

SideGuess::Counts SideGuess::follow(const State& state, const Direction& direction) {
  is_active_.resize(state.sides.size());
  const auto own = state.sides.fold<Counts>([&](const Stretch& stretch, Counts& counts) {
    const double* t = state.slacks.data();
    const double* z = state.multipliers.data();
    const double* dt = direction.slacks.data();
    const double* dz = direction.multipliers.data();
    char* is_active = is_active_.data();
    int active = 0, changed = 0;
    for (Index k = stretch.first, last = stretch.last; k < last; ++k) {
      const char now = dt[k] * z[k] < dz[k] * t[k] ? 1 : 0;
      active += now;
      changed += now ^ is_active[k];
      is_active[k] = now;
    }
    counts.merge({1.0 * active, 1.0 * changed});
  });
  std::array counts{own.active, own.changed};
  state.model.communicator().sum(counts);
  return {counts[0], counts[1]};
}

Point SideGuess::point(const State& state) const {
  const Sides& sides = state.sides;
  Point point = state.point;
  sides.for_each(point.z, point.y, [](Index, double& multiplier) { multiplier = 0; });
  sides.for_each(point.z, point.y, [&](Index k, double& multiplier) {
    if (is_active_[k] == 0 || state.multipliers[k] <= std::abs(multiplier)) return;
    multiplier = sides.sign[k] * state.multipliers[k];
    if (k < sides.of_variables) point.x[sides.place[k]] = sides.sign[k] * sides.bound[k];
  });
  return point;
}

}  // namespace reschur
