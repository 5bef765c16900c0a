#pragma once

// How far to go along a direction, so that slacks and multipliers stay positive.

#include "iteration/direction.hpp"

namespace reschur {

/// The ratio test: the longest steps, up to 1, that make no slack and no multiplier negative.
Step longest_step(const Direction& direction);

/// The mean product of a slack and its multiplier after `step`. The model must have a side.
double mu_after(const State& state, const Direction& direction, Step step);

/// Mehrotra's rule: stops short of `longest`, where a blocking product is still a small share of
/// the mean. Collective.
Step safe_step(const State& state, const Direction& direction, Step longest);

}  // namespace reschur
