#pragma once

#include <memory>

#include "model.hpp"

namespace reschur {

/// One step of presolve, from a model to a simpler one. It keeps what is needed for the way back,
/// and refers to the first model, which must outlive it.
class Stage {
 public:
  /// What a point stands for. A Farkas certificate has y and z, and a ray has x.
  enum class Meaning { solution, farkas, ray };

  virtual ~Stage() = default;
  virtual Point restore(Point point, Meaning meaning) const = 0;
  /// The reverse, for a starting point.
  virtual Point reduce(Point point) const = 0;
  /// Those of the variables and rows that remain.
  virtual Sizes select(Sizes sizes) const { return sizes; }
};

/// What a step of presolve gives. Without a stage, it has found nothing.
struct Simplified {
  Model model;
  std::unique_ptr<Stage> stage;
  /// The variables, rows and bounds that it has made needless.
  double gain = 0;
};

/// A sum of products, or a bound less such a sum, is known to this share of its terms: some hundred
/// roundings.
inline constexpr double presolve_noise = 1e-13;

/// Removes fixed variables and empty columns, and empty, free, singleton and duplicate rows.
/// Collective.
Simplified prune(const Model& model);

// The others are for one rank. They keep the model's size, and leave the variables that they make
// needless fixed, and the rows free, for prune().

/// Finds forcing rows, bounds of rows and variables that others imply, and dominated columns.
Simplified tighten(const Model& model);
/// Merges columns that are multiples of one another, or fixes those that are dearer.
Simplified merge_parallel_columns(const Model& model);
/// Eliminates variables through equations. An equation then holds its variable's bounds.
Simplified substitute(const Model& model);

}  // namespace reschur
