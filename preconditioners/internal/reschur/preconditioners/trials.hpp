#pragma once

#include <functional>

#include "reschur/preconditioners/preconditioner.hpp"

namespace reschur {

/// A preconditioner that measures others against itself. On the same right side, a hard interior
/// point iteration is as hard for both, so that what differs is due to them alone.
class Trials {
 public:
  /// Repeats the solve under another preconditioner. Empty if so many iterations do not suffice.
  using Repeat = std::function<std::optional<int>(Preconditioner&, int most_iterations)>;

  virtual ~Trials() = default;
  /// Before a solve. If false, try_rival() does not follow it.
  virtual bool wants_trial() const = 0;
  /// After a solve that has ended, or failed, in so many iterations. Empty unless a rival takes
  /// over. Collective.
  virtual std::optional<Preparation> try_rival(int iterations, const Repeat& repeat) = 0;
};

}  // namespace reschur
