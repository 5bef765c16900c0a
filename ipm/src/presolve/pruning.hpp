#pragma once

#include <vector>

#include "model.hpp"

namespace reschur {

/// What presolve removed from a model, and how to put it back. All functions are collective.
class Postsolve {
 public:
  /// A row that became a bound on `target`: row = ratio · target. The target is a variable for a
  /// singleton row, and another row for a duplicate.
  struct Merge {
    Index target;  ///< Local.
    Index row;     ///< Global.
    double ratio;
    /// Which of the target's bounds the row tightened.
    bool lower;
    bool upper;
  };
  /// The columns go first, then the rows.
  struct Pass {
    std::vector<Index> columns;
    std::vector<Merge> singletons;
  };

  /// Nothing removed. `original` must outlive this.
  explicit Postsolve(const Model& original)
      : kept(original.make_vector(1)), values(original.variables()), original_(&original) {}

  /// From the reduced model to the original.
  Point solution(const Point& reduced) const { return restore(reduced, true); }
  Vector farkas_multipliers(const Model& reduced, const Vector& y) const;
  Vector ray(const Vector& x) const { return expand(x, kept.x); }

  /// The reverse of solution(), for a starting point.
  Point reduce(const Model& reduced, Point point) const;

  /// Those of the variables and rows that remain.
  Sizes reduce(const Model& reduced, const Sizes& sizes) const;

  /// The entries of `whole` that `kept` marks.
  static Vector select(const Vector& whole, const Vector& kept, const Layout& layout);

  /// 1 for each variable and row that remains, and 0 for the others.
  KktVector kept;
  /// Of the variables removed; zero for the others.
  Vector values;
  std::vector<Pass> passes;
  /// Found after the last pass.
  std::vector<Merge> duplicates;

 private:
  static Vector expand(const Vector& reduced, const Vector& kept);
  Point restore(const Point& reduced, bool with_objective) const;

  const Model* original_;
};

/// Removes fixed variables and empty columns, and empty, free, singleton and duplicate rows, from a
/// model whose bounds do not cross. A row that contradicts others stays, as does a column along
/// which the cost falls without end, so that every certificate comes from the iteration.
Model presolve(const Model& model, Postsolve& record);

}  // namespace reschur
