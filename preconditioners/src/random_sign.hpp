#pragma once

#include <cstdint>

#include "reschur/core/compressed_matrix.hpp"
#include "reschur/core/scramble.hpp"

namespace reschur {

/// ±1, from a hash, so that it does not depend on how the indices are spread over ranks.
inline double random_sign(Index index, int probe) {
  return scrambled((static_cast<std::uint64_t>(index) << 16) + probe + 1) >> 63 == 0 ? 1 : -1;
}

}  // namespace reschur
