#pragma once

#include <memory>

#include "reschur/factorization/seed.hpp"

namespace reschur {

void register_factorizations(Registry& registry);

/// The back end itself if it is distributed, and otherwise one that runs it on the root.
std::unique_ptr<Factorization> on_any_ranks(std::unique_ptr<Factorization> backend);
/// That for the nested "factorization" of `options`.
std::unique_ptr<Factorization> make_factorization(const Options& options);
std::unique_ptr<Factorization> make_diagonal_seed(const Options& options);
/// With its default keys.
std::unique_ptr<Factorization> make_multigrid_seed(const Options& options);
/// Of that, for a rank that has so many entries of the matrix.
FactorCost multigrid_cost(double entries);
std::unique_ptr<Factorization> make_aggregation_seed(const Options& options, int cycles);
/// The same for one cycle of that, with so many unknowns at each node.
FactorCost aggregation_cost(double entries, int width);

/// For a sum whose fixed part has only a symmetric pattern.
class UnsymmetricSeed : public Seed {
 public:
  /// By the exact transpose of what invert() does.
  virtual void invert_transposed(Vector& v) = 0;
};
std::unique_ptr<UnsymmetricSeed> make_unsymmetric_seed(const Options& options, int cycles);

}  // namespace reschur
