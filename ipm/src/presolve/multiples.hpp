#pragma once

#include <vector>

#include "reschur/core/compressed_matrix.hpp"

namespace reschur {

/// A line of a matrix that is `ratio` times an earlier one, its leader.
struct Multiple {
  Index line;
  Index leader;
  double ratio;
};

/// Among the lines that `is_candidate` marks, in their order. A leader is nobody's multiple.
std::vector<Multiple> find_multiples(const CompressedMatrix& matrix,
                                     const std::vector<char>& is_candidate);

}  // namespace reschur
