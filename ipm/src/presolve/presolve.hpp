#pragma once

#include <list>

#include "presolve/stage.hpp"

namespace reschur {

/// A model after presolve, with the way back. A row that contradicts others stays, as does a column
/// along which the cost falls without end, so that every certificate comes from the iteration. All
/// functions are collective.
class Presolve {
 public:
  /// Nothing is removed yet. `original` must outlive this, and its bounds must not cross.
  explicit Presolve(const Model& original) : original_(&original) {}

  /// Leaves out the bounds from that distance on, as find_far_bounds() gives it. It comes first.
  void loosen(double distance);
  /// Only removes rows and columns that are trivial.
  void prune();
  /// Then goes on with the reductions that change bounds and coefficients, on one rank.
  void deepen(const Poll& poll = [] {});
  /// Take back those reductions, or all.
  void undo_deep() { steps_.resize(shallow_steps_); }
  void undo_all();

  const Model& reduced() const { return steps_.empty() ? *original_ : steps_.back().model; }
  bool has_changes() const { return !steps_.empty(); }

  /// From the reduced model to the original. The first moves x within its bounds.
  Point solution(Point point) const;
  Vector farkas_multipliers(const Vector& y) const;
  Vector ray(const Vector& x) const;
  /// If a point of the reduced model breaks a bound that loosen() has left out.
  bool crosses_far_bounds(const Point& point) const;

  /// The reverse of solution(), for a starting point.
  Point reduce(Point point) const;
  /// Those of the variables and rows that remain.
  Sizes reduce(Sizes sizes) const;

 private:
  /// Returns its gain.
  double add(Simplified step);
  Point restore(Point point, Stage::Meaning meaning) const;

  const Model* original_;
  std::list<Simplified> steps_;
  std::size_t shallow_steps_ = 0;
  double far_distance_ = infinity;
};

}  // namespace reschur
