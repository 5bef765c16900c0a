#pragma once

#include <memory>

#include "backends/triangular.hpp"
#include "reschur/factorization/signed_cholesky.hpp"
#include "supernodal/panels.hpp"

namespace reschur {

/// Solves with a supernodal factor whose values, of type float or double, are read in place.
/// `signs` is in the factor's order, and may be empty. The arguments must outlive the result.
template <class T>
std::unique_ptr<TriangularSolver> make_panel_solver(const Panels& panels, const T* values,
                                                    std::span<const signed char> signs, int threads,
                                                    std::span<const Rotation> rotations = {});

}  // namespace reschur
