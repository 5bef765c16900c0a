#pragma once

#include <vector>

#include "iteration/direction.hpp"

namespace reschur {

/// The bounds that the steps are heading for: those whose slack loses a larger share of itself than
/// their multiplier does. Unlike the sizes of the two, this needs no units, and shows a bound some
/// iterations sooner (Tapia's indicator; El-Bakry, Tapia and Zhang, 1994).
class SideGuess {
 public:
  struct Counts {
    void merge(const Counts& other) {
      active += other.active;
      changed += other.changed;
    }
    double active = 0;
    /// Since the step before.
    double changed = 0;
  };
  /// After a step along that direction. Collective.
  Counts follow(const State& state, const Direction& direction);
  /// The iterate with those variables on their bounds, and without the other bounds' multipliers.
  Point point(const State& state) const;

 private:
  std::vector<char> is_active_;
};

}  // namespace reschur
