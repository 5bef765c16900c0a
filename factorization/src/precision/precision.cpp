#include "precision/precision.hpp"

#include <algorithm>

namespace reschur {

Option Precision::option(bool can_factor) {
  std::vector<std::string> choices{"auto", "double", "mixed"};
  if (can_factor) choices.emplace_back("single");
  return Option::choice("precision", choices,
                        "mixed factors in double, and solves with a rounded copy");
}

void Precision::choose(const SymmetricMatrix& matrix, const Ordering& ordering) {
  // A smaller factor stays in the cache, where single precision gains little.
  const bool large = ordering.entries() > 1e6;
  // Each direction costs a blocked solve, out of the half of the flops' time that is saved.
  max_deflation_ = static_cast<Index>(
      std::min(256.0, ordering.flops() / std::max(1.0, ordering.entries()) / 20));
  if (choice_ == "single") max_deflation_ = 256;
  if (!ordering.is_supernodal() || !matrix.signs.empty() || choice_ == "double" ||
      (choice_ == "auto" && !large)) {
    level_ = full;
  } else {
    level_ = can_factor_ && choice_ != "mixed" && max_deflation_ >= 64 ? single : mixed;
  }
}

FactorCost Precision::cost(const Ordering& ordering, int threads) const {
  const FactorCost in_single = ordering.cost(threads, sizeof(float));
  FactorCost cost = level_ == single ? in_single : ordering.cost(threads);
  if (level_ == full) return cost;
  cost.solve_work = in_single.solve_work;
  cost.factor_work += (level_ == single ? 10 : 3) * cost.solve_work;  // Deflating, or rounding.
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
