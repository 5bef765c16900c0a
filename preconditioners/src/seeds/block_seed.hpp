#pragma once

#include "seeds/seed_factor.hpp"

namespace reschur {

/// If it is on several ranks, and either few of its entries join them, or it is too large to
/// gather.
bool suits_blocks(const WeightedSum& matrix);

/// Block Jacobi: each rank makes a seed of its own diagonal block, by a back end for one rank. A
/// solve sends no message. Up to `max_dense_terms` stay out of each block's factor.
std::unique_ptr<Seed> make_block_seed(const Options& options, SeedFactor::Maker make,
                                      Index max_dense_terms);

}  // namespace reschur
