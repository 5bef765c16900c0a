#pragma once

#include <optional>
#include <vector>

#include "checks/measures.hpp"
#include "iteration/sides.hpp"

namespace reschur {

/// An iterate of the interior point method on a scaled model, with its residuals.
struct State {
  explicit State(Model scaled);

  /// Recomputes all below from point.x, point.y's equalities, slacks and multipliers. Collective.
  void evaluate();

  Model model;
  Sides sides;
  /// Its z, and its y on the inequalities, are the net multipliers of their sides.
  Point point;
  std::vector<double> slacks;
  std::vector<double> multipliers;

  Products products;
  /// Aᵀy + z − Qx − c; and b − Ax on the equalities, with zeros on the other rows.
  KktVector residuals;
  /// sign · w − t − bound
  std::vector<double> side_residuals;
  double mu = 0;
  /// The largest residuals, those of equalities included.
  double primal_infeasibility = 0;
  double dual_infeasibility = 0;
  /// ‖x‖₁ and ‖y‖₁, then ‖x‖∞ and ‖y‖∞.
  double x_one_norm = 0;
  double y_one_norm = 0;
  double largest_x = 0;
  double largest_y = 0;

  /// Set once the norms have been found to hide an error. Tolerances and proximal weights then
  /// follow each entry's own size.
  std::optional<Sizes> sizes;

  /// Typical magnitudes, at least 1.
  double primal_size() const {
    return 1 + x_one_norm / std::max(1, model.variables().global_size());
  }
  double dual_size() const { return 1 + y_one_norm / std::max(1, model.rows().global_size()); }
};

}  // namespace reschur
