#include <algorithm>
#include <cmath>
#include <utility>

#include "corrections/jumps.hpp"
#include "parts.hpp"
#include "reschur/core/problem.hpp"
#include "reschur/preconditioners/cost_model.hpp"
#include "reschur/preconditioners/refresh_policy.hpp"

namespace reschur {
namespace {

class AlwaysRefresh : public RefreshPolicy {
 public:
  bool needs_seed(const SeedHistory& /*history*/) override { return true; }
};

class FixedRefresh : public RefreshPolicy {
 public:
  explicit FixedRefresh(const Options& options) : max_updates_(options.integer("max_updates")) {}

  bool needs_seed(const SeedHistory& history) override {
    return std::ssize(history.iterations) > max_updates_;
  }

 private:
  int max_updates_;
};

/// The paper's rule: refresh after an update that took nearly as long as the seed's own iteration.
class TimeRefresh : public FixedRefresh {
 public:
  explicit TimeRefresh(const Options& options)
      : FixedRefresh(options), threshold_(options.real("threshold")) {}

  bool needs_seed(const SeedHistory& history) override {
    const auto& iterations = history.iterations;
    return FixedRefresh::needs_seed(history) ||
           (iterations.size() > 1 &&
            iterations.back().seconds > threshold_ * iterations.front().seconds);
  }

 private:
  double threshold_;
};

/// Empirical: what one interior point iteration multiplies the Krylov iterations by under an old
/// seed, and when a seed is first reused. Values that are too high waste factorisations, and values
/// that are too low keep a seed until a solve fails.
struct Ageing {
  double stale_growth;
  double usual_first_growth;
  double least_first_growth;
  /// Choosing the columns costs about as much as this many Krylov iterations.
  double selection_iterations;
};

constexpr Ageing factor_ageing{1.6, 2, 1.5, 5};
/// As measured on multigrid. A rough seed has less to lose, and its solves are cheap.
constexpr Ageing rough_ageing{1.3, 1.2, 1, 0};

const Ageing& ageing(const SeedHistory& history) {
  return history.is_rough ? rough_ageing : factor_ageing;
}

/// Keeps a seed only through jumps of its weights and new values of Q and A, by the rule of rent or
/// buy: until the extra work would add up to that of a new seed.
class JumpRefresh : public RefreshPolicy {
 public:
  bool needs_seed(const SeedHistory& history) override {
    if (!history.jumps) return true;
    const Index count = history.jumps->count;
    const Index added = history.jumps->added;
    learn_staleness(history);
    // A rough seed has not got the old weight exactly, so that cannot be taken out again.
    if (history.is_rough && count > 0) return true;
    // It was somewhat wrong when new, so only what the solves have shown counts against it.
    const bool is_stale = history.jumps->is_stale && !history.is_rough;
    const double solves = added > 0 ? 1 + column_share * (added - 1) : 0;
    const double work = history.extra_work + solves * history.krylov_work +
                        dense_work(2.0 * count * count * count) +
                        (is_stale ? stale_iterations_ * history.krylov_work : 0);
    const bool is_due = work > history.factor_work || history.iterations.size() >= longest_life;
    if (is_due && is_stale)
      stale_iterations_ =
          usual_stale_iterations + memory * (stale_iterations_ - usual_stale_iterations);
    is_trying_stale_ = is_stale && !is_due;
    return is_due;
  }

  Index max_rank(const SeedHistory& history) const override {
    return history.jumps ? history.jumps->count : 0;
  }

  int patience(const SeedHistory& history) const override {
    return static_cast<int>(std::min(
        history.iterations.front().krylov_iterations + history.factor_work / history.krylov_work,
        unlimited_iterations));
  }

 private:
  /// The further iterations that new values cost at least, unless they hardly differ.
  static constexpr double usual_stale_iterations = 6;
  /// What a bad experience keeps of its weight each time that it has kept a seed from being tried.
  static constexpr double memory = 0.9;

  void learn_staleness(const SeedHistory& history) {
    if (!std::exchange(is_trying_stale_, false)) return;
    stale_iterations_ = history.iterations.size() > 1 ? history.iterations.back().krylov_iterations
                        : history.follows_failure ? 2 * history.factor_work / history.krylov_work
                                                  : stale_iterations_;
  }

  double stale_iterations_ = usual_stale_iterations;
  bool is_trying_stale_ = false;
};

/// Also keeps a seed through iterations in which all weights move, while that lowers the average
/// work of its iterations, the factorisation included.
class CostRefresh : public JumpRefresh {
 public:
  bool needs_seed(const SeedHistory& history) override {
    if (history.jumps) return JumpRefresh::needs_seed(history);
    learn(history);
    double spent = history.factor_work;
    for (std::size_t age = 1; age < history.iterations.size(); ++age) {
      spent += extra_work(history, age, history.iterations[age].krylov_iterations);
    }
    const std::size_t age = history.iterations.size();
    const double bearable =
        std::min(history.factor_work, keeping_bias * spent / static_cast<double>(age));
    return extra_work(history, age, predicted_iterations(history)) > bearable;
  }

  Index max_rank(const SeedHistory& history) const override {
    if (history.jumps) return JumpRefresh::max_rank(history);
    const double budget = correction_share * predicted_iterations(history) * history.krylov_work;
    const double affordable =
        (budget - ageing(history).selection_iterations * history.krylov_work) / history.column_work;
    return static_cast<Index>(std::clamp(affordable, 0.0, largest_rank));
  }

  /// Gives up once a solve has cost as much as a new seed and a whole iteration with it.
  int patience(const SeedHistory& history) const override {
    if (history.jumps) return JumpRefresh::patience(history);
    const double fresh = fresh_iterations(history, history.iterations.size() - 1);
    return static_cast<int>(
        std::min(fresh + history.factor_work / history.krylov_work, unlimited_iterations));
  }

 private:
  /// A run ends after a few seeds, and the last is not used up. That favours keeping one.
  static constexpr double keeping_bias = 1.5;
  /// A correction can about halve the Krylov iterations, and so keeps the seed in use for longer.
  /// It may cost somewhat more than half of what they would.
  static constexpr double correction_share = 0.7;
  /// The dense matrix of a correction of this rank takes 800 MB.
  static constexpr double largest_rank = 1e4;
  /// A predictor and a corrector of two iterations each.
  static constexpr int least_iterations = 4;
  /// Empirical: what one interior point iteration multiplies them by under a new seed.
  static constexpr double fresh_growth = 1.2;
  /// What a measurement keeps of its weight in an iteration without one: half after two.
  static constexpr double memory = 0.7;

  /// What a new seed would need at that age. It is no worse than the old one has been since.
  static double fresh_iterations(const SeedHistory& history, std::size_t age) {
    double least = infinity;
    for (std::size_t k = 0; k < std::max<std::size_t>(age, 1); ++k) {
      least = std::min(least, std::max(least_iterations, history.iterations[k].krylov_iterations) *
                                  std::pow(fresh_growth, age - k));
    }
    return least;
  }

  double extra_work(const SeedHistory& history, std::size_t age, double iterations) const {
    const double extra = std::max(0.0, iterations - fresh_iterations(history, age));
    return (extra + ageing(history).selection_iterations) * history.krylov_work;
  }

  double predicted_iterations(const SeedHistory& history) const {
    const auto& iterations = history.iterations;
    if (iterations.size() == 1) return first_growth_ * fresh_iterations(history, 1);
    return ageing(history).stale_growth *
           std::max(least_iterations, iterations.back().krylov_iterations);
  }

  void learn(const SeedHistory& history) {
    const std::size_t previous_age = std::exchange(age_, history.iterations.size());
    if (previous_age == 0) first_growth_ = ageing(history).usual_first_growth;
    if (age_ == 2) {
      first_growth_ =
          std::max(ageing(history).least_first_growth,
                   history.iterations[1].krylov_iterations / fresh_iterations(history, 1));
    } else if (age_ == 1 && previous_age == 1) {
      // Without a new measurement, an old one slowly loses its weight.
      first_growth_ = history.follows_failure
                          ? 2 * first_growth_
                          : ageing(history).usual_first_growth +
                                memory * (first_growth_ - ageing(history).usual_first_growth);
    }
  }

  /// By how much a seed's first reuse multiplies the Krylov iterations.
  double first_growth_ = 0;
  std::size_t age_ = 0;
};

Option max_updates_option(int value) {
  return Option::integer("max_updates", value, {0}, "The most iterations between two seeds");
}

}  // namespace

std::unique_ptr<RefreshPolicy> make_jump_refresh() { return std::make_unique<JumpRefresh>(); }

void register_refresh_policies(Registry& registry) {
  registry.add<AlwaysRefresh>("always", "At every iteration");
  registry.add<CostRefresh>("cost", "When counted flops and bytes favour it; also limits the rank");
  registry.add<TimeRefresh>(
      "time", "When an updated iteration takes nearly as long as the seed's did",
      {Option::real("threshold", 0.9, {0}, "That share of the seed iteration's time"),
       max_updates_option(5)});
  registry.add<FixedRefresh>("fixed", "After a fixed number of updates", {max_updates_option(2)});
}

}  // namespace reschur
