#pragma once

#include <optional>
#include <vector>

#include "reschur/core/kkt_system.hpp"
#include "reschur/preconditioners/correction.hpp"
#include "reschur/preconditioners/refresh_policy.hpp"

namespace reschur {

/// A bound that changes sides moves its weight by more than this factor, and an interior point
/// iteration moves most by less.
inline constexpr double least_jump = 1e4;
/// Of a solve, for each further column of a correction that is solved for with the first.
inline constexpr double column_share = 0.35;

/// Finds the weights that have jumped since a seed was made. At an optimum each bound's weight is
/// next to 0 or to ∞, so from one active set to another a few jump, and the others stay exactly as
/// they were. All functions are collective.
class JumpFinder {
 public:
  void set_seed(const WeightedSum& matrix);
  /// The terms or the fixed part are no longer the seed's.
  void note_new_values() { has_new_values_ = is_stale_ = true; }

  /// Must be asked for each matrix that the seed serves. Empty if weights have moved in other ways.
  std::optional<SeedHistory::Jumps> find(const WeightedSum& matrix,
                                         const std::vector<Index>& dense_terms);
  /// Those found, ascending on each rank.
  const std::vector<WeightChange>& changes() const { return changes_; }
  /// The seed is kept for that matrix.
  void keep(const WeightedSum& matrix);

 private:
  /// Of the terms in block x, and of the diagonal in block y.
  KktVector seed_;
  /// Those of the matrix before, unless that was the seed's.
  KktVector latest_;
  bool follows_seed_ = true;
  bool has_new_values_ = false;
  bool is_stale_ = false;
  std::vector<WeightChange> changes_;
};

}  // namespace reschur
