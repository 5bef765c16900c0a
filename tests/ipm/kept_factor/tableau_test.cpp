#include "kept_factor/tableau.hpp"

#include "support/dense.hpp"

namespace reschur::test::pivoting {
namespace {

/// Values w = w₀ + P λ within [−1, 1], for a P of low rank. So the bounds that become active come
/// to depend on each other, and yet some w fits.
TEST(Tableau, SolvesADegenerateComplementarityProblem) {
  constexpr Index size = 90;
  for (int seed = 1; seed <= 20; ++seed) {
    Random random(seed);
    const Dense root = random_dense(random, size, 6);
    const Dense matrix = root * root.transpose();
    const Column outside = root * random_dense(random, 6, 1) * 5;
    Tableau tableau;
    tableau.reserve(size);
    tableau.clear(1);
    for (Index k = 0; k < size; ++k) {
      std::copy_n(matrix.col(k).data(), k + 1, tableau.begin_entry().begin());
      tableau.end_entry({k, false, 0, -1, 1, 0, 0, outside[k]});
    }
    double flops = 1e9;
    ASSERT_GT(tableau.solve({1e9, 1e9}, 1e-21, flops), 0);
    Column multipliers(size);
    for (const Tableau::Entry& entry : tableau.entries())
      multipliers[entry.index] = entry.multiplier;
    const Column values = outside + matrix * multipliers;
    for (const Tableau::Entry& entry : tableau.entries()) {
      EXPECT_LE(std::abs(values[entry.index]), 1 + 1e-4) << seed;
      EXPECT_GE(entry.side * entry.multiplier, -1e-9) << seed;
      EXPECT_NEAR(entry.side * values[entry.index], -std::abs(entry.side), 1e-4) << seed;
    }
  }
}

}  // namespace
}  // namespace reschur::test::pivoting
