#pragma once

#include <algorithm>

#include "presolve/scaling.hpp"
#include "reschur/ipm/result.hpp"

namespace reschur {

/// Qx, Ax and Aᵀy at a point.
struct Products {
  explicit Products(const Model& model)
      : qx(model.variables()), ax(model.rows()), aty(model.variables()) {}
  void compute(const Model& model, const Point& point);

  Vector qx;
  Vector ax;
  Vector aty;
};

/// terms = |K| |(x, y)|, for K = [Q Aᵀ; A 0]. Collective.
void sum_terms(const Model& model, const Vector& x, const Vector& y, KktVector& terms);
/// A residual of this share of its terms is a few roundings, of them and of the point.
inline constexpr double sum_rounding = 1e-15;

/// How far a point is from optimal, in the user's units.
struct Measures {
  double objective = 0;
  Residuals residuals;
  /// The terms of the duality gap without their cancellation. With large multipliers, a point with
  /// tiny residuals can still have quite another objective.
  double objective_uncertainty = 0;
  /// What that is to be compared with.
  double objective_size = 0;
  /// The largest violation of a bound, relative to that bound alone.
  double local_violation = 0;

  double worst_residual() const {
    return std::max({residuals.primal, residuals.dual, residuals.gap});
  }
};

/// For a point of the model that `scaling` produced. NaN counts as infinite. Collective.
Measures measure(const Model& model, const Scaling& scaling, const Point& point,
                 const Products& products);
/// For a model that is not scaled.
Measures measure(const Model& model, const Point& point);

}  // namespace reschur
