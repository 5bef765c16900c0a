#pragma once

// A bound far beyond all the other data is seldom met, and yet it harms a solve: presolve may fix a
// variable there, and an interior point drifts halfway to it along any direction that costs
// nothing, where rounding swamps the residuals. So such bounds are left out until an iterate
// crosses one. All functions are collective.

#include "presolve/stage.hpp"

namespace reschur {

/// Upper bounds from this on are far, as are lower ones from its negative on. Infinite if none is.
double find_far_bounds(const Model& model);

/// The model without those.
Simplified drop_far_bounds(const Model& model, double distance);

/// If x breaks one of them.
bool crosses_far_bounds(const Model& model, double distance, const Vector& x);

}  // namespace reschur
