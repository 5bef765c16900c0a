#pragma once

#include <cstdint>

#include "reschur/core/compressed_matrix.hpp"

namespace reschur {

/// ±1, from a hash, so that it does not depend on how the indices are spread over ranks.
inline double random_sign(Index index, int probe) {
  std::uint64_t bits = (static_cast<std::uint64_t>(index) << 16) + probe + 1;
  for (int round = 0; round < 3; ++round) bits = (bits ^ (bits >> 31)) * 0x9E3779B97F4A7C15U;
  return bits >> 63 == 0 ? 1 : -1;
}

}  // namespace reschur
