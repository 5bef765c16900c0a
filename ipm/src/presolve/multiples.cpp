#include "presolve/multiples.hpp"

#include <bit>
#include <cmath>
#include <cstdint>

#include "reschur/core/parallel.hpp"

namespace reschur {
namespace {

/// Lines are multiples if they agree to the few roundings of a quotient and a product. Any more
/// would merge lines that are only nearly parallel, and change the solution.
constexpr double multiple_tolerance = 1e-15;

/// The same for all multiples of a line, and never zero.
std::uint64_t hash_shape(const CompressedMatrix& matrix, Index line) {
  constexpr std::uint64_t golden_ratio = 0x9e3779b97f4a7c15;
  constexpr int half = 32;
  const double unit = 1 / matrix.values[matrix.starts[line]];
  std::uint64_t hash = 0;
  for (Index p = matrix.starts[line]; p < matrix.starts[line + 1]; ++p) {
    const std::uint64_t shape =
        std::bit_cast<std::uint32_t>(static_cast<float>(matrix.values[p] * unit));
    hash = (std::rotl(hash, half) ^ (shape << half | matrix.indices[p])) * golden_ratio;
  }
  return hash | 1;
}

bool is_multiple(const CompressedMatrix& matrix, const Multiple& pair) {
  if (matrix.length(pair.line) != matrix.length(pair.leader)) return false;
  for (Index p = matrix.starts[pair.line], l = matrix.starts[pair.leader];
       p < matrix.starts[pair.line + 1]; ++p, ++l) {
    const double error = std::abs(matrix.values[p] - pair.ratio * matrix.values[l]);
    if (matrix.indices[p] != matrix.indices[l] ||
        !(error <= multiple_tolerance * std::abs(matrix.values[p]))) {
      return false;
    }
  }
  return true;
}

}  // namespace

std::vector<Multiple> find_multiples(const CompressedMatrix& matrix,
                                     const std::vector<char>& is_candidate) {
  std::vector<std::uint64_t> hashes(matrix.lines());
  for_lines(matrix, [&](Index line) {
    if (is_candidate[line] != 0 && matrix.length(line) > 0) hashes[line] = hash_shape(matrix, line);
  });
  // Open addressing, by a hash's leading bits, in a table that is at most half full.
  const int bits = static_cast<int>(std::bit_width(hashes.size())) + 1;
  std::vector<Index> table(std::size_t{1} << bits, -1);
  std::vector<Multiple> multiples;
  for (Index line = 0; line < matrix.lines(); ++line) {
    if (hashes[line] == 0) continue;
    std::size_t slot = hashes[line] >> (std::numeric_limits<std::uint64_t>::digits - bits);
    while (table[slot] >= 0 && hashes[table[slot]] != hashes[line]) {
      slot = (slot + 1) & (table.size() - 1);
    }
    const Index leader = table[slot];
    if (leader < 0) {
      table[slot] = line;
      continue;
    }
    const Multiple pair{line, leader,
                        matrix.values[matrix.starts[line]] / matrix.values[matrix.starts[leader]]};
    if (is_multiple(matrix, pair)) multiples.push_back(pair);
  }
  return multiples;
}

}  // namespace reschur
