#pragma once

#include <limits>
#include <optional>
#include <string_view>
#include <vector>

#include "reschur/core/compressed_matrix.hpp"
#include "reschur/core/plugin.hpp"

namespace reschur {

/// The life of the current seed. It is the same on every rank. Work is in seconds of a nominal
/// machine, from counted flops and bytes.
struct SeedHistory {
  struct Iteration {
    Index rank = 0;
    int krylov_iterations = 0;
    /// By the clock: building the preconditioner, and all solves with it.
    double seconds = 0;
  };
  /// The interior point iterations that used the seed, from the one that factored it.
  std::vector<Iteration> iterations;

  double factor_work = 0;
  double krylov_work = 0;  ///< Of one Krylov iteration.
  double column_work = 0;  ///< Of adding one column to the correction.
  /// If this seed was factored because a solve with the one before was given up.
  bool follows_failure = false;
  /// If it is no complete factor, but an approximation even when new.
  bool is_rough = false;

  /// A matrix that differs from the one before only in the values of Q and A, or in weights that
  /// have jumped by many digits, as that of a bound does when it changes sides.
  struct Jumps {
    /// The weights that are far from the seed's, and those of them that have just become so.
    Index count = 0;
    Index added = 0;
    /// If the seed is somewhat wrong in the other weights, or in its terms.
    bool is_stale = false;
  };
  /// Set if the matrix to be prepared, or in use, is such a one. Those of an interior point
  /// iteration are not, as all their weights move.
  std::optional<Jumps> jumps;
  /// What the solves have cost beyond those under a new seed, since the first such matrix.
  double extra_work = 0;
};

/// Decides when to factor a new seed. It must decide alike on every rank.
class RefreshPolicy : public Component {
 public:
  static constexpr std::string_view kind = "refresh";

  /// Asked before each iteration but the first.
  virtual bool needs_seed(const SeedHistory& history) = 0;
  /// If not, the most columns worth correcting.
  virtual Index max_rank(const SeedHistory& /*history*/) const {
    return std::numeric_limits<Index>::max();
  }
  /// The Krylov iterations that the next solve may take before a new seed replaces the old one.
  /// The history's last iteration is the current one.
  virtual int patience(const SeedHistory& /*history*/) const {
    return std::numeric_limits<int>::max();
  }
};

}  // namespace reschur
