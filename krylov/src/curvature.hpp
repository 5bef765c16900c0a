#pragma once

#include "reschur/krylov/kkt_solver.hpp"

namespace reschur {

/// The direction that v = (x, y) stands for, if it keeps to the rows, so that Ax = Θ²y, and if its
/// curvature is negative beyond what the error in that could explain. `product` is K v. Collective.
std::optional<NegativeCurvature> find_negative_curvature(const KktSystem& system,
                                                         const KktVector& v,
                                                         const KktVector& product);

}  // namespace reschur
