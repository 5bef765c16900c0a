#include "selection/rent.hpp"

#include <algorithm>

#include "corrections/jumps.hpp"
#include "reschur/core/problem.hpp"

namespace reschur {

bool Rent::follow(const KktSystem& system) {
  // Infinite if one has drifted. Those that only regularise do not matter.
  const auto count = [](const Vector& now, Vector& before, double least) {
    double jumps = now.size() == before.size() ? 0 : infinity;
    for (Index k = 0; k < now.size() && jumps < infinity; ++k) {
      const auto [smaller, larger] = std::minmax({now[k], before[k]});
      if (larger <= std::max(smaller, least)) continue;
      ++jumps;
      if (larger <= least_jump * smaller) jumps = infinity;
    }
    before = now;
    return jumps;
  };
  jumps_ =
      system.communicator().sum(count(system.theta1, weights_.x, system.primal_regularization) +
                                count(system.theta2, weights_.y, system.dual_regularization));
  return jumps_ < infinity;
}

void Rent::add(double work) {
  constexpr double usual_solves = 2;
  // A corrected factor is made again from time to time, which about doubles what its columns cost.
  constexpr double upkeep = 2;
  spent_ += work;
  solves_ += usual_solves + upkeep * column_share * jumps_;
}

}  // namespace reschur
