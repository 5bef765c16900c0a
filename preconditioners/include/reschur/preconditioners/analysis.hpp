#pragma once

#include <array>
#include <optional>

#include "reschur/preconditioners/preconditioner.hpp"

namespace reschur {

/// The kinds of a system's bounds, as its diagonals show them. Counts here are over all ranks.
struct BoundKinds {
  /// Collective.
  explicit BoundKinds(const KktSystem& system);
  bool operator==(const BoundKinds&) const = default;

  /// Free variables without curvature. Their huge weights in S swamp all other columns.
  Index flat_variables = 0;
  /// The share of the rows that are inequalities.
  double inequality_share = 0;
};

/// The matrix that the reduction `primal` leaves.
struct PrimalForm {
  double size = 0;
  /// Of its terms.
  double entries = 0;
  /// The terms that join variables; and those of them that are equalities without a slack, and so
  /// have infinite weights.
  double joining_terms = 0;
  double equalities = 0;
};

/// Constraints K y − B u that discretise an elliptic PDE. All is zero if A is not like that.
struct ControlForm {
  double operator_entries = 0;
  /// Whether some scaling makes K symmetric.
  bool is_symmetric = false;
};

/// Which unknowns of K are in a matrix to factor. The others only join their neighbours.
enum class Factored { rows, variables, both };

/// The structure of a KKT system, from which strategies estimate their work. Each part is found
/// when it is first asked for, and kept until what it rests on changes. Those are collective.
class KktAnalysis {
 public:
  /// `system` stays at its address.
  void attach(const KktSystem& system, Change change);
  /// The kinds of the bounds may have changed.
  void restart();

  const KktSystem& system() const;
  double variables() const;
  double rows() const;

  // These take one pass over the vectors at most.
  const BoundKinds& bounds();
  /// A lower bound on PrimalForm::equalities.
  double least_primal_equalities();
  /// If not, control_form() is zero.
  bool may_be_control();

  // These take the work of some products, and so are for close estimates.
  const PrimalForm& primal_form();
  const ControlForm& control_form();
  /// A guess at each rank's flops in a factor, from a breadth-first search. It leaves out a Q that
  /// is kept dense. 0 on several ranks if the model is so small that an analysis costs no more.
  double factor_flops(Factored factored);

 private:
  const KktSystem* system_ = nullptr;
  std::optional<BoundKinds> bounds_;
  std::optional<PrimalForm> primal_form_;
  std::optional<ControlForm> control_form_;
  std::array<std::optional<double>, 3> factor_flops_;
};

}  // namespace reschur
