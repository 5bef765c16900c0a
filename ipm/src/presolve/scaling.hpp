#pragma once

#include "model.hpp"

namespace reschur {

/// A change of units by powers of two, so without rounding. With C = diag(factors.x) and
/// R = diag(factors.y), the scaled model has the variables C⁻¹x, the matrix R A C, and the
/// objective times `cost`. All functions are collective.
struct Scaling {
  static Scaling identity(const Model& model) { return {model.make_vector(1), 1}; }
  /// Ruiz's equilibration of [Q Aᵀ; A 0], then an objective of unit size.
  static Scaling equilibrating(const Model& model);
  /// That of fit_logarithms(). The scaled model does not depend on the user's units, which Ruiz's
  /// method does not ensure. It costs as much as a few iterations, and stray tiny entries bias it.
  static Scaling unit_free(
      const Model& model, const Poll& poll = [] {});

  /// If it leaves data that span so many digits that unit_free() is the better one.
  bool is_poor(const Model& model) const;
  /// The largest ratio between two factors, two scaled bounds or two scaled costs.
  double spread(const Model& model) const;

  Sizes apply(Sizes sizes) const;
  Model apply(const Model& model) const;
  /// To all but the matrices, into a model of that shape.
  void apply_to_vectors(const Model& model, Model& scaled) const;
  Point apply(Point point) const;
  Point undo(Point point) const;
  /// Into a point of that size, which may be the same.
  void undo(const Point& point, Point& to) const;

  KktVector factors;
  double cost = 1;
};

/// A scaling, and a model that it has been applied to.
struct ScaledModel {
  Scaling scaling;
  Model model;
};

/// For a positive, normal number.
double nearest_power_of_two(double value);

/// The part of Scaling::equilibrating() that rests on Q and A alone.
class Equilibrium {
 public:
  explicit Equilibrium(const Model& model);
  /// For any model with those matrices.
  Scaling scaling(const Model& model) const;

 private:
  KktVector factors_;
  /// The mean of the largest entries in the rows of the scaled Q.
  double curvature_ = 0;
};

}  // namespace reschur
