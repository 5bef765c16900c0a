#pragma once

#include <memory>

#include "reschur/factorization/factorization.hpp"

namespace reschur {

void register_factorizations(Registry& registry);

/// Builds the nested "factorization" of `options`, so that it works on any number of ranks.
std::unique_ptr<Factorization> make_factorization(const Options& options);
std::unique_ptr<Factorization> make_diagonal_seed();

}  // namespace reschur
