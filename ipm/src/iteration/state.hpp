#pragma once

#include <optional>
#include <vector>

#include "checks/measures.hpp"
#include "reschur/core/parallel.hpp"

namespace reschur {

/// The finite bounds of this rank's variables and rows, apart from pairs that are equal. Side k is
///     sign[k] · w − t_k = bound[k],   t_k ≥ 0,
/// where w is a variable or an entry of Ax, and has the multiplier z_k ≥ 0. The slack t_k is an
/// unknown of its own, so an iterate need not lie within the bounds.
struct Sides {
  explicit Sides(const Model& model);
  Index size() const { return static_cast<Index>(place.size()); }
  /// If side k + 1 is the other side of the same variable or row.
  bool has_twin(Index k) const {
    return k >= 0 && k + 1 < size() && k + 1 != of_variables && place[k + 1] == place[k];
  }

  /// Calls visit(k, entry) for each side, with its variable's entry of `x` or its row's of `y`.
  /// Threads share the sides, but one thread has both sides of a place, in order.
  template <class V, class Visit>
  void for_each(V& x, V& y, Visit visit) const {
    for_ranges(size(), [&, visit](Index begin, Index end) {
      for (Index* edge : {&begin, &end}) *edge += has_twin(*edge - 1) ? 1 : 0;
      const Index middle = std::clamp(of_variables, begin, end);
      for (Index k = begin; k < middle; ++k) visit(k, x[place[k]]);
      for (Index k = middle; k < end; ++k) visit(k, y[place[k]]);
    });
  }
  template <class V, class Visit>
  void for_each(V& v, Visit visit) const {
    for_each(v.x, v.y, visit);
  }

  std::vector<Index> place;
  std::vector<double> sign;
  std::vector<double> bound;
  /// The variables' sides come first.
  Index of_variables = 0;
  double global_size = 0;

  std::vector<Index> fixed_variables;
  std::vector<Index> equalities;
};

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
  /// Qx + c − Aᵀy − z
  Vector dual_residual;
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
