#pragma once

// Linear programs that always have a solution, from which certificates are read. Collective.

#include "model.hpp"

namespace reschur {

/// Minimises the total violation of the rows. It has the model's rows, and each rank's variables
/// begin with the model's. If the least violation is positive, its y is a Farkas certificate.
Model feasibility_problem(const Model& model);

/// Minimises cᵀd over the directions d that keep the bounds, with Qd = 0 and |d| ≤ 1. It has the
/// model's variables. If the least cost is negative, its x is a ray.
Model ray_problem(const Model& model);

}  // namespace reschur
