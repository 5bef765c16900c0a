#include "corrections/jumps.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "seeds/corrector.hpp"

namespace reschur {
namespace {

/// From this factor on, the larger weight swamps all the digits that a correction would need.
constexpr double farthest_jump = 1e24;
/// Weights within this factor of the seed's cost a Krylov method a few iterations in all.
constexpr double harmless_ratio = 2;

bool is_within(double ratio, double one, double other) {
  return std::abs(one) <= ratio * std::abs(other) && std::abs(other) <= ratio * std::abs(one);
}

}  // namespace

void JumpFinder::set_seed(const WeightedSum& matrix) {
  if (seed_.y.size() != matrix.diagonal.size()) keep(matrix);
  seed_.x = matrix.weights;
  seed_.y = matrix.diagonal;
  follows_seed_ = true;
  has_new_values_ = is_stale_ = false;
  changes_.reserve(usual_rank);
}

void JumpFinder::keep(const WeightedSum& matrix) {
  latest_.x = matrix.weights;
  latest_.y = matrix.diagonal;
  follows_seed_ = has_new_values_ = false;
}

std::optional<SeedHistory::Jumps> JumpFinder::find(const WeightedSum& matrix,
                                                   const std::vector<Index>& dense_terms) {
  enum Count { drifted, added, inexact, kinds };
  std::array<double, kinds> counts{};
  changes_.clear();
  const auto scan = [&](Vector KktVector::*block, const Vector& weights, Index first) {
    const double* seed = (seed_.*block).local().data();
    const double* latest = follows_seed_ ? seed : (latest_.*block).local().data();
    for (Index k = 0; k < weights.size() && counts[drifted] == 0; ++k) {
      const double weight = weights[k];
      if (weight == seed[k] && weight == latest[k]) continue;
      if (std::ranges::binary_search(dense_terms, first + k)) continue;
      if (weight != latest[k] && !has_new_values_ &&
          (is_within(least_jump, weight, latest[k]) ||
           !is_within(farthest_jump, weight, latest[k]))) {
        ++counts[drifted];
      } else if (!is_within(harmless_ratio, weight, seed[k])) {
        changes_.push_back({first + k, weight - seed[k]});
        if (is_within(harmless_ratio, latest[k], seed[k])) ++counts[added];
      } else if (weight != seed[k]) {
        ++counts[inexact];
      }
    }
  };
  const Layout& terms = matrix.terms.rows();
  scan(&KktVector::x, matrix.weights, terms.first());
  scan(&KktVector::y, matrix.diagonal, terms.global_size() + matrix.layout().first());
  const Communicator& ranks = terms.communicator();
  ranks.sum(counts);
  if (counts[drifted] > 0) return std::nullopt;
  if (ranks.is_distributed()) changes_ = ranks.gather_all(std::move(changes_));
  // With most of them, it is another matrix altogether.
  if (2.0 * counts[added] > 1.0 * terms.global_size() + matrix.layout().global_size())
    return std::nullopt;
  return SeedHistory::Jumps{static_cast<Index>(changes_.size()), static_cast<Index>(counts[added]),
                            is_stale_ || counts[inexact] > 0};
}

}  // namespace reschur
