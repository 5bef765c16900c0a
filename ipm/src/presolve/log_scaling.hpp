#pragma once

#include "presolve/scaling.hpp"

namespace reschur {

/// Curtis and Reid's scaling: it minimises the sum of the squared logarithms of the scaled data,
/// here of Q, A, c and the bounds together. A change of units shifts the minimiser and leaves the
/// scaled data alone. The factors are not yet powers of two. Collective.
Scaling fit_logarithms(const Model& model, const Poll& poll);

}  // namespace reschur
