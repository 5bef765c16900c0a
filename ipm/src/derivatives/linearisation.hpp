#pragma once

#include <optional>

#include "checks/measures.hpp"
#include "derivatives/springs.hpp"
#include "kept_factor/step_solver.hpp"
#include "reschur/ipm/derivatives.hpp"

namespace reschur {

/// Solves the equations of a Load, for a scaled model. They are those of K, with the springs for
/// its diagonals. But K must have a tiny regularisation D, which iterative refinement takes out
/// again. All functions are collective.
///
/// Refinement also tells where the equations are singular: the part of a right side that has no
/// solution stays in the residual, however long the steps are.
class Linearisation {
 public:
  /// `unit` is as in NewtonMethod. The model and the solver must outlive this.
  Linearisation(const Model& model, StepSolver& solver, double unit);

  /// False if there is no preconditioner for those springs. With `may_adopt`, it first tries the
  /// one that the solve has left, such as a polish's.
  bool prepare(const KktVector& stiffness, bool may_adopt = false);
  /// The least-squares solution of least norm, with residuals within `aim` of the load. It adds to
  /// the report's flags what it has met.
  Point solve(Load load, double aim, DerivativeReport& report);
  /// Only sets those flags.
  void examine(const Load& load, double aim, DerivativeReport& report);

 private:
  enum class End { solved, inconsistent, failed };
  /// Which D it has. An adopted one serves only while all goes well. The usual one is cut if it is
  /// near an eigenvalue. If the factor cannot bear one, the next larger takes over for good.
  enum class Regularization { adopted, usual, cut, restored, raised };

  bool weigh();
  /// From zero, and again whenever D changes.
  End refine(const Load& load, double aim);
  /// Empty if D has been changed.
  std::optional<End> try_refining(const Load& load, double aim);
  /// After a round that has gained little. False if no other is left.
  bool change_regularization(bool is_held_back);
  bool take_step(double allowed);
  void find_residual(const Load& load);
  void flag(End end, DerivativeReport& report) const;
  /// The largest entry of something like a residual, as a force.
  double norm(const KktVector& v) const;

  const Model& model_;
  StepSolver& solver_;
  double unit_;
  Vector curvature_;
  KktVector stiffness_;
  bool is_ready_ = false;
  Regularization regularization_ = Regularization::usual;
  KktVector theta_;
  /// What makes each entry of a residual a force. It is zero where the unknown is held.
  KktVector weights_;

  Point change_;
  Products products_;
  KktVector residual_;
  KktVector step_;
  /// Where the latest step was long. That shows what a null vector is made of.
  bool is_x_held_back_ = false;
  bool is_y_held_back_ = false;
  KktVector work_;
};

}  // namespace reschur
