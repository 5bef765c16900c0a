#pragma once

#include <algorithm>
#include <optional>

#include "active_set/polish.hpp"
#include "driver/settings.hpp"

namespace reschur {

/// What one run of the iteration may spend on polishes that only exact zeros call for.
struct PolishBudget {
  /// That of a polish which is asked for, needed, or too cheap to be felt.
  static constexpr PolishEffort full{7};

  /// A guess costs about an iteration where each has a factor of its own, and many times that under
  /// a rough or old seed.
  std::optional<PolishEffort> effort(int iterations, bool has_own_factor) const {
    if (when == Settings::Polish::never) return std::nullopt;
    if (is_unlimited()) return full;
    if (!has_own_factor) return std::nullopt;
    const int left = spare_guesses + iterations / iterations_per_guess - guesses;
    return PolishEffort{std::max(left, 1), most_amended_bounds};
  }
  /// If one is worth a try before the iterate is optimal, as it may save the last iterations. A
  /// linear program is often degenerate, and its active set unclear until the end.
  bool allows_early() const { return polishes < (is_unlimited() ? most_early : is_linear ? 0 : 1); }
  bool is_unlimited() const { return when == Settings::Polish::always || is_cheap; }

  Settings::Polish when = Settings::Polish::never;
  /// If presolve has left so little that a polish costs nothing that is felt.
  bool is_cheap = false;
  bool is_linear = false;
  /// Spent so far.
  int polishes = 0;
  int guesses = 0;

  /// An active set that was guessed wrongly so often is not clear.
  static constexpr int most_early = 3;
  /// A run gets the first number of guesses, and one more for each so many iterations. A guess that
  /// is wrong in more bounds than the last is seldom put right.
  static constexpr int spare_guesses = 3;
  static constexpr int iterations_per_guess = 10;
  static constexpr double most_amended_bounds = 40;
};

}  // namespace reschur
