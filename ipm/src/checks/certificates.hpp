#pragma once

// Checks of infeasibility and unboundedness. A certificate passes only if it is exact for a model
// whose matrix entries each differ from the user's by a relative 1e-8 at most, so that no choice of
// units can make a false one pass. An operator has no entries to measure that by, so none that
// needs its products passes. All functions are collective.

#include <optional>
#include <string>

#include "model.hpp"
#include "reschur/core/validate.hpp"

namespace reschur {

/// A residual of this share of its terms is the rounding error of a sum of some hundreds of them.
inline constexpr double rounding_share = 1e-13;
/// Smaller entries are noise in a certificate whose largest is 1.
inline constexpr double least_named = 1e-9;

struct Proof {
  std::optional<Point> certificate;
  /// There is one that is exact but for rounding, though its residual may be too large beside its
  /// value to be handed out. The model then has no optimum that double precision could show.
  bool rules_out_optimum = false;
};

/// A Farkas certificate made from the row multipliers `y`: Aᵀy + z = 0, with a positive value on
/// the bounds. That value must exceed `margin` times the sum of its terms' magnitudes.
Proof prove_infeasible(const Model& model, const Vector& y, double margin);

/// A ray made from `direction`: it respects every bound, Q vanishes on it to rounding, and the
/// cost falls by more than `margin` times the sum of its terms' magnitudes.
Proof prove_unbounded(const Model& model, const Vector& direction, double margin);

/// Names the first variable or row whose bounds cross, if there is one.
std::optional<std::string> find_crossed_bounds(const Model& model, const Names& names);

/// Name the few rows and bounds, or variables, that weigh most. The text is the root's.
std::string explain_infeasible(const Model& model, const Point& certificate, const Names& names);
std::string explain_unbounded(const Model& model, const Point& ray, const Names& names);

}  // namespace reschur
