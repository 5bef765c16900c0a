#pragma once

#include "reschur/core/weighted_sum.hpp"

namespace reschur {

/// This rank's rows of a WeightedSum, with both triangles. A term that would fill a dense block
/// only adds to the diagonal, so the matrix stays sparse and definite. Collective.
CompressedMatrix sum_rows(const WeightedSum& sum);

}  // namespace reschur
