#include "reschur/factorization/fill_guess.hpp"

#include "reschur/core/compressed.hpp"
#include "support/support.hpp"

namespace reschur::test::fill_guess {
namespace {

constexpr Index nodes = 3000;

/// neighbour(k) is joined to node k, for each of the functions.
double guess(const std::vector<std::function<Index(Index)>>& neighbours) {
  std::vector<Triplet> entries;
  for (Index k = 0; k < nodes; ++k) {
    for (const auto& neighbour : neighbours) {
      const Index other = neighbour(k);
      entries.insert(entries.end(), {{k, other, 1}, {other, k, 1}});
    }
  }
  const CompressedMatrix graph = compress(entries, nodes);
  return guess_factor_flops({&graph});
}

TEST(FillGuess, TellsWideLevelsFromSeparators) {
  Random random(1);
  const auto any = [&](Index) { return random.below(nodes); };
  const auto hub = [&](Index) { return random.below(40); };
  // A random graph leaves a dense core with a good part of its nodes.
  EXPECT_GT(guess({any, any, any}), std::pow(nodes / 5, 3) / 3);
  // A tree does not fill in at all, and leaves that share 40 hubs fill in only those.
  EXPECT_LT(guess({[](Index k) { return k / 3; }}), nodes);
  EXPECT_LT(guess({hub, hub}), std::pow(100, 3) / 3);
}

}  // namespace
}  // namespace reschur::test::fill_guess
