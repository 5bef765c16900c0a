#pragma once

#include <string_view>

#include "reschur/core/kkt_system.hpp"
#include "reschur/core/plugin.hpp"
#include "reschur/core/weighted_sum.hpp"

namespace reschur {

/// Eliminates some unknowns of a KKT system, and says which matrix M is left. The preconditioner is
/// reduce(), a solve with M or a stand-in for it, and expand(). Together they must be symmetric.
/// All functions are collective.
class Reduction : public Component {
 public:
  static constexpr std::string_view kind = "reduction";

  struct Traits {
    /// If not, M is quasi-definite and has signs.
    bool definite = true;
    /// If an exact solve with M gives K⁻¹ itself.
    bool exact = false;
  };
  virtual Traits traits() const { return {}; }

  /// Makes the parts of M that do not change, for new Q or A. `system` outlives their use.
  virtual WeightedSum form(const KktSystem& system) = 0;
  /// Asked when a new run begins on the same Q and A. False if form() would now choose otherwise,
  /// for example because some variables have lost their bounds.
  virtual bool still_suits() const { return true; }
  /// Sets M's weights and diagonal from the system's current diagonals.
  virtual void weigh(WeightedSum& matrix) = 0;

  /// Gives the right side for M.
  virtual void reduce(const KktVector& residual, Vector& reduced) = 0;
  /// Gives the whole result from the solution with M.
  virtual void expand(const KktVector& residual, const Vector& solution, KktVector& result) = 0;

  /// If, for the system of the latest form(), M is definite and an exact Schur complement of K.
  /// Conjugate gradients can then work on M alone, and need select().
  virtual bool is_schur_complement() const { return false; }
  /// Copies the entries of v that belong to the unknowns of M.
  virtual void select(const KktVector& /*v*/, Vector& /*kept*/) {}
};

}  // namespace reschur
