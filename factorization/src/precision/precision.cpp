#include "precision/precision.hpp"

#include <algorithm>

namespace reschur {
namespace {

/// A factor with fewer entries, which is 8 MB, stays in the cache, where single precision gains
/// little.
constexpr double large_factor_entries = 1e6;
/// Nor does it with shorter columns than this on average, whose solves are bound by their
/// overheads.
constexpr double long_column = 60;
/// Each deflated direction costs a blocked solve, out of the half of the flops' time that is saved.
/// So one is allowed for this many flops per entry of the factor. Empirical: fewer let deflation
/// eat the gain, and more give up single precision where it would pay.
constexpr double flops_per_direction = 20;
/// Every direction is also a dense vector that each solve reads twice, hence a cap.
constexpr Index most_directions = 256;
/// Single precision is tried only if Deflation's first block could double once.
constexpr Index least_directions = 64;
/// What deflating and what rounding a copy add to a factorisation, in solves. Rough estimates.
constexpr double deflation_solves = 10;
constexpr double rounding_solves = 3;

}  // namespace

Option Precision::option(bool can_factor) {
  std::vector<std::string> choices{"auto", "double", "mixed"};
  if (can_factor) choices.emplace_back("single");
  return Option::choice("precision", choices,
                        "mixed factors in double, and solves with a rounded copy");
}

void Precision::choose(const SymmetricMatrix& matrix, const Ordering& ordering) {
  const bool large =
      ordering.entries() > std::max(large_factor_entries, long_column * matrix.size());
  max_deflation_ = static_cast<Index>(std::min<double>(
      most_directions, ordering.flops() / std::max(1.0, ordering.entries()) / flops_per_direction));
  if (choice_ == "single") max_deflation_ = most_directions;
  if (!ordering.is_supernodal() || !matrix.signs.empty() || choice_ == "double" ||
      (choice_ == "auto" && !large)) {
    level_ = full;
  } else {
    level_ =
        can_factor_ && choice_ != "mixed" && max_deflation_ >= least_directions ? single : mixed;
  }
}

FactorCost Precision::cost(const Ordering& ordering, int threads) const {
  const FactorCost in_single = ordering.cost(threads, sizeof(float));
  FactorCost cost = level_ == single ? in_single : ordering.cost(threads);
  if (level_ == full) return cost;
  cost.solve_work = in_single.solve_work;
  cost.factor_work += (level_ == single ? deflation_solves : rounding_solves) * cost.solve_work;
  if (level_ == mixed) cost.bytes += in_single.bytes;
  return cost;
}

bool Precision::raise() {
  if (level_ == full) return false;
  level_ = level_ == single ? mixed : full;
  return true;
}

void Precision::refresh_copy(std::optional<SingleCopy>& copy, const Panels& panels,
                             const double* values, const SymmetricMatrix& matrix, int threads) {
  if (level_ == mixed && !(copy ? *copy : copy.emplace(panels, threads)).load(values, matrix))
    raise();
  if (level_ != mixed) copy.reset();
}

}  // namespace reschur
