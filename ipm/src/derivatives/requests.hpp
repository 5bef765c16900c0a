#pragma once

// Solver's derivatives, between the caller's arrays and a Sensitivity. Bad input throws Error
// before the Sensitivity is asked for. Collective.

#include <functional>

#include "derivatives/sensitivity.hpp"
#include "placement.hpp"

namespace reschur {

using FindSensitivity = std::function<Sensitivity&()>;

Gradient find_gradient(const LossGradient& loss, const Model& model, const Placement& placement,
                       const FindSensitivity& find);
Derivative find_derivative(const DataChange& change, const Model& model, const Placement& placement,
                           const FindSensitivity& find);

}  // namespace reschur
