#pragma once

#include "ranks/transport.hpp"

namespace reschur {

/// The sums, and the maxima, that are free for values. The last of each tells of failures.
inline constexpr std::size_t roll_values = transport::Roll::width - 1;

/// Reduces the roll, or unwinds to the innermost together() if another rank has failed.
void call_roll(const Communicator& ranks, transport::Roll& roll);

/// Where runs of these lengths begin, and where the last ends. Refuses more than MPI can count.
std::vector<int> offsets_of(const std::vector<int>& counts);

}  // namespace reschur
