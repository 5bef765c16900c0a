#include <algorithm>
#include <cmath>

#include "parts.hpp"
#include "reschur/preconditioners/update_rule.hpp"

namespace reschur {
namespace {

/// Columns with their scores.
using Scores = std::vector<std::pair<double, Index>>;

/// Adds the `count` lowest scores to `chosen`. Ties go to the earlier column.
void take_lowest(Scores& ranking, Index count, const UpdateRequest& request,
                 std::vector<ColumnUpdate>& chosen) {
  std::ranges::nth_element(ranking, ranking.begin() + count);
  for (const auto& [score, column] : std::span(ranking).first(count)) {
    chosen.push_back({column, request.weights[column]});
  }
}

/// The paper's set Γ: half of the rank for the largest ratios above `upper`, half for the smallest
/// below `lower`. A side that is short gives its unused share to the other.
class RatioRule : public LocalUpdateRule {
 public:
  explicit RatioRule(const Options& options)
      : rank_(options.integer("rank")),
        upper_(options.real("upper")),
        lower_(options.real("lower")) {}

  std::vector<ColumnUpdate> select(const UpdateRequest& request) override {
    Scores grown;
    Scores shrunk;
    for (Index j = 0; j < std::ssize(request.weights); ++j) {
      const double ratio = request.weights[j] / request.seed_weights[j];
      if (ratio > upper_) grown.emplace_back(-ratio, j);
      if (ratio < lower_) shrunk.emplace_back(ratio, j);
    }
    const Index rank = std::min(rank_, request.max_rank);
    const auto shrunk_count = static_cast<Index>(shrunk.size());
    const Index updates =
        std::min(static_cast<Index>(grown.size()), rank - std::min(shrunk_count, rank / 2));
    std::vector<ColumnUpdate> chosen;
    take_lowest(grown, updates, request, chosen);
    take_lowest(shrunk, std::min(shrunk_count, rank - updates), request, chosen);
    return chosen;
  }

 private:
  Index rank_;
  double upper_;
  double lower_;
};

/// Changing one weight by the ratio γ moves one eigenvalue of S_seed⁻¹S from 1 to 1 + (γ − 1) ℓ,
/// where ℓ is the column's leverage. This rule takes the columns that move it furthest.
class LeverageRule : public LocalUpdateRule {
 public:
  explicit LeverageRule(const Options& options)
      : rank_(options.integer("rank")), probes_(options.integer("probes")) {}

  std::vector<ColumnUpdate> select(const UpdateRequest& request) override {
    // An eigenvalue within a factor of e^0.4 = 1.5 of 1 costs the Krylov method next to nothing.
    constexpr double least_effect = 0.4;
    Scores ranking;
    for (Index j = 0; j < std::ssize(request.leverage); ++j) {
      const double ratio = request.weights[j] / request.seed_weights[j];
      const double effect = std::abs(std::log1p((ratio - 1) * request.leverage[j]));
      if (effect > least_effect) ranking.emplace_back(-effect, j);
    }
    std::vector<ColumnUpdate> chosen;
    take_lowest(ranking, std::min({rank_, request.max_rank, static_cast<Index>(ranking.size())}),
                request, chosen);
    return chosen;
  }

  int leverage_probes() const override { return rank_ > 0 ? probes_ : 0; }

 private:
  Index rank_;
  int probes_;
};

Option rank_option(int value) {
  return Option::integer("rank", value, {0}, "The most columns to correct; 0 reuses the seed");
}

}  // namespace

void register_update_rules(Registry& registry) {
  registry.add<RatioRule>(
      "ratio", "The columns whose weights have grown and shrunk the most",
      {rank_option(50), Option::real("upper", 10, {1}, "A weight must grow by more than this"),
       Option::real("lower", 0.1, {0, 1}, "Or shrink to less than this")});
  registry.add<LeverageRule>(
      "leverage", "The columns whose change moves the spectrum the most",
      {rank_option(400),
       Option::integer("probes", 24, {1, 1000}, "Random solves, per seed, for the estimate")});
}

}  // namespace reschur
