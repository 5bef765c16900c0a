#pragma once

#include <vector>

#include "reschur/core/kkt_system.hpp"

namespace reschur {

/// The variables that the primal reduction eliminates, because they only soften rows. Q couples
/// none of them to another variable.
///  - A *slack* is in one row.
///  - A *link* is in two rows that are multiples of each other without it and their slacks, as t is
///    in −t ≤ aᵀx ≤ t. The first of them is its *leader*, and stands for both. No row has two
///    links.
struct Folding {
  /// Collective.
  explicit Folding(const KktSystem& system);

  enum class Role : char { kept, slack, link };
  /// For each local variable.
  std::vector<Role> roles;
  /// For each link, its second row over its first, without the links and slacks.
  Vector ratios;
  /// For each row: the entries of kept variables, or 0 if it is a link's second row.
  Vector term_lengths;
  /// For each row, its slacks and links.
  Vector softeners;
};

}  // namespace reschur
