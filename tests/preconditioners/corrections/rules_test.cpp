#include "reschur/preconditioners/refresh_policy.hpp"
#include "reschur/preconditioners/update_rule.hpp"
#include "support/support.hpp"

namespace reschur::test {
namespace {

template <class T>
std::unique_ptr<T> make(const std::string& settings) {
  const std::string kind(T::kind);
  return Options(Config::from_yaml(kind + ": {type: " + settings + "}"),
                 {Option::component(kind, "", "")}, make_registry())
      .create<T>();
}

std::vector<Index> chosen(const std::string& settings, const std::vector<double>& ratios,
                          const std::vector<double>& leverage = {}, Index max_rank = 100) {
  const std::vector<double> seed(ratios.size(), 1);
  std::vector<Index> columns;
  for (const auto [column, weight] :
       make<UpdateRule>(settings)->select({ratios, seed, leverage, max_rank})) {
    EXPECT_EQ(weight, ratios[column]);
    columns.push_back(column);
  }
  std::ranges::sort(columns);
  return columns;
}

TEST(RatioRule, TakesHalfFromEachEnd) {
  const std::vector<double> ratios{20, 0.01, 1, 500, 0.05, 30, 0.001};
  EXPECT_THAT(chosen("ratio, rank: 4", ratios), ElementsAre(1, 3, 5, 6));
  EXPECT_THAT(chosen("ratio, rank: 3", ratios), ElementsAre(3, 5, 6));
  EXPECT_THAT(chosen("ratio, rank: 4", ratios, {}, 2), ElementsAre(3, 6));
  EXPECT_THAT(chosen("ratio, rank: 0", ratios), IsEmpty());
}

TEST(RatioRule, LeavesOutRatiosAtOrWithinTheThresholds) {
  EXPECT_THAT(chosen("ratio, rank: 6", {10, 0.1, 5, 10.5, 0.09}), ElementsAre(3, 4));
}

TEST(RatioRule, GivesAShortSidesShareToTheOther) {
  EXPECT_THAT(chosen("ratio, rank: 4", {20, 30, 40, 50, 0.01}), ElementsAre(1, 2, 3, 4));
  EXPECT_THAT(chosen("ratio, rank: 4", {0.05, 0.04, 0.03, 0.02, 0.01}), ElementsAre(1, 2, 3, 4));
}

TEST(RatioRule, BreaksTiesByTheEarlierColumn) {
  EXPECT_THAT(chosen("ratio, rank: 4", {0.01, 20, 20, 0.01, 20, 0.01}), ElementsAre(0, 1, 2, 3));
}

TEST(LeverageRule, RanksByTheEigenvalueThatAChangeMoves) {
  // Those eigenvalues are 1.1, 9.1, 0.5, 0.02 and 1.
  EXPECT_THAT(chosen("leverage, rank: 2", {1000, 10, 1e-6, 0.01, 1}, {1e-4, 0.9, 0.5, 0.99, 1}),
              ElementsAre(1, 3));
}

SeedHistory timed(const std::vector<double>& seconds) {
  SeedHistory history;
  for (const double time : seconds) history.iterations.push_back({.seconds = time});
  return history;
}

TEST(TimePolicy, RefreshesPastItsShareOfTheSeedsTimeOrItsCount) {
  const auto policy = make<RefreshPolicy>("time, threshold: 0.9, max_updates: 3");
  EXPECT_FALSE(policy->needs_seed(timed({10})));
  EXPECT_FALSE(policy->needs_seed(timed({10, 2, 8.9})));
  EXPECT_TRUE(policy->needs_seed(timed({10, 2, 9.1})));
  EXPECT_TRUE(policy->needs_seed(timed({10, 1, 1, 1})));
}

TEST(FixedPolicy, CountsUpdates) {
  EXPECT_TRUE(make<RefreshPolicy>("fixed, max_updates: 0")->needs_seed(timed({1})));
  EXPECT_FALSE(make<RefreshPolicy>("fixed, max_updates: 2")->needs_seed(timed({1, 50})));
  EXPECT_TRUE(make<RefreshPolicy>("fixed, max_updates: 2")->needs_seed(timed({1, 1, 1})));
}

TEST(CostPolicy, WeighsAFactorisationAgainstKrylovIterations) {
  const auto policy = make<RefreshPolicy>("cost");
  SeedHistory history{{{.krylov_iterations = 10}}, 2, 1, 0.1};
  EXPECT_TRUE(policy->needs_seed(history));
  history.factor_work = 100;
  EXPECT_FALSE(policy->needs_seed(history));
  const Index rank = policy->max_rank(history);
  EXPECT_GT(rank, 0);
  history.column_work *= 10;
  EXPECT_LT(policy->max_rank(history), rank);
  history.iterations.push_back({.krylov_iterations = 90});
  EXPECT_EQ(policy->patience(history), 112);  // A factorisation, and 12 iterations after it.
  EXPECT_TRUE(policy->needs_seed(history));
}

}  // namespace
}  // namespace reschur::test
