#pragma once

#include <limits>
#include <optional>
#include <string>
#include <string_view>

#include "reschur/core/kkt_system.hpp"
#include "reschur/core/registry.hpp"

namespace reschur {

/// What a preconditioner did to get ready for a KKT matrix.
enum class Action {
  factor,      ///< A complete factorisation.
  incomplete,  ///< An incomplete one.
  update,      ///< An older seed, with a correction of low rank.
  reuse,       ///< An older seed as it is.
};

std::string_view to_string(Action action);

struct Preparation {
  /// If false, the preconditioner must not be applied; more regularisation may help.
  bool ok = true;
  Action action = Action::factor;
  Index rank = 0;
  /// Complete factorisations, failed ones included.
  int factorizations = 0;
  /// The strategy in use, if it is not the preconditioner's own name.
  std::string strategy;
  /// A choice and its reason, or a setback, for the log.
  std::string note;
  /// The share of an iteration's work that does not grow with the number of solves, from 0 to 1.
  double setup_share = 0;
  /// The memory of the factor in use, by its back end's count. 0 if it is not known.
  double factor_bytes = 0;
  /// If an older seed has been corrected in every weight that has changed, and is as good as new.
  bool is_up_to_date = false;
};

/// What has changed about Q and A since they were last attached.
enum class Change { pattern, values };

/// Approximates the inverse of each matrix in a sequence of KKT systems, by a symmetric matrix.
/// All functions are collective, and must return the same on every rank.
class Preconditioner : public Component {
 public:
  static constexpr std::string_view kind = "preconditioner";

  /// `system` stays at its address until the next change of pattern.
  virtual void attach(const KktSystem& system, Change change) = 0;
  /// Gets ready for the system's current diagonals.
  virtual Preparation prepare() = 0;
  /// After a solve has failed: gets ready again, more accurately. Empty if that is impossible.
  virtual std::optional<Preparation> strengthen() { return std::nullopt; }

  /// result = P⁻¹ residual
  virtual void apply(const KktVector& residual, KktVector& result) = 0;

  /// The Krylov iterations that the next solve may take before strengthen() is the cheaper way.
  virtual int patience() const { return std::numeric_limits<int>::max(); }
  /// Reports a solve. `seconds` is the same on every rank.
  virtual void observe(int /*iterations*/, double /*seconds*/) {}
};

}  // namespace reschur
