#pragma once

#include <memory>

#include "reschur/factorization/factorization.hpp"

namespace reschur {

void register_factorizations(Registry& registry);

/// Builds the nested "factorization" of `options`, so that it works on any number of ranks.
std::unique_ptr<Factorization> make_factorization(const Options& options);
std::unique_ptr<Factorization> make_diagonal_seed();
/// With its default keys.
std::unique_ptr<Factorization> make_multigrid_seed(const Options& options);
/// Of that, for a rank that has so many entries of the matrix.
FactorCost multigrid_cost(double entries);

/// A back end for one rank, which on several may be given each rank's diagonal block, in place of
/// the whole matrix on the root.
class BlockChoice {
 public:
  virtual ~BlockChoice() = default;
  virtual bool prefers_blocks() const = 0;
};

}  // namespace reschur
