#pragma once

#include <vector>

#include "presolve/stage.hpp"

namespace reschur {

/// What prune() removed from a model, and how to put it back. All functions are collective.
class Pruning : public Stage {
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

  /// Nothing removed.
  explicit Pruning(const Model& original)
      : kept(original.make_vector(1)), values(original.variables()), original_(&original) {}

  Point restore(Point reduced, Meaning meaning) const override;
  Point reduce(Point point) const override;
  Sizes select(Sizes sizes) const override;

  /// The entries of `whole` that `kept` marks.
  static Vector pick(const Vector& whole, const Vector& kept, const Layout& layout);

  /// 1 for each variable and row that remains, and 0 for the others.
  KktVector kept;
  /// Of the variables removed; zero for the others.
  Vector values;
  std::vector<Pass> passes;
  /// Found after the last pass.
  std::vector<Merge> duplicates;
  /// Of what remains.
  Layout variables;
  Layout rows;

 private:
  static Vector expand(const Vector& reduced, const Vector& kept);

  const Model* original_;
};

}  // namespace reschur
