#pragma once

#include "derivatives/linearisation.hpp"

namespace reschur {

/// Moves an optimum of a scaled model to the point at which each slack times its multiplier is
/// `barrier`, by Newton's method. Returns the springs of that point, for which it leaves the
/// equations prepared. If it does not get there, it stops at its last step and flags that.
/// Collective.
Springs move_to_central_path(const Model& model, double unit, double barrier, Point& point,
                             Linearisation& equations, DerivativeReport& report);

}  // namespace reschur
