#pragma once

#include <cstdint>

namespace reschur {

/// Bits that look random, and depend on the argument alone, so that ranks and runs agree.
inline std::uint64_t scrambled(std::uint64_t bits) {
  for (int round = 0; round < 3; ++round) bits = (bits ^ (bits >> 31)) * 0x9E3779B97F4A7C15U;
  return bits;
}

/// Entry k of a vector without structure, between −1 and 1.
inline double probe_entry(std::uint64_t k) {
  return static_cast<double>(scrambled(k + 1)) * 0x1p-63 - 1;
}

}  // namespace reschur
