#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "reschur/core/distributed_problem.hpp"
#include "reschur/core/kkt_system.hpp"
#include "reschur/core/stopping.hpp"

namespace reschur {

/// That of the variables, or that of the rows.
using Block = Vector KktVector::*;

/// A problem that is minimised, and whose absent bounds are infinite. In `lower` and `upper`, the
/// block x bounds the variables and the block y bounds Ax.
struct Model {
  SparseMatrix q;
  SparseMatrix a;
  SparseMatrix a_transposed;
  Vector c;
  double constant = 0;
  KktVector lower;
  KktVector upper;
  /// As in KktSystem.
  std::optional<KktVector> smooth;

  KktSystem make_system() const {
    KktSystem system(q, a, a_transposed);
    system.smooth = smooth;
    return system;
  }
  /// Then the entries are only approximations, and nothing that must be exact may read them.
  bool has_operators() const { return q.is_operator() || a.is_operator(); }
  const Layout& variables() const { return a.columns(); }
  const Layout& rows() const { return a.rows(); }
  const Communicator& communicator() const { return c.communicator(); }
  KktVector make_vector(double value = 0) const {
    return {Vector(variables(), value), Vector(rows(), value)};
  }
};

/// A bound from this size on is often a placeholder for none.
inline constexpr double least_far_bound = 1e6;

/// Q and A as a Model has them. Collective, and throws Error as validate_values() does.
struct ModelMatrices {
  /// Those that are not null have the problem's Q, and its A.
  explicit ModelMatrices(const DistributedProblem& problem, const ModelMatrices* with_q = nullptr,
                         const ModelMatrices* with_a = nullptr);

  SparseMatrix q;
  SparseMatrix a;
  SparseMatrix a_transposed;
};

/// Negates the objective of a problem that is maximised.
Model make_model(const DistributedProblem& problem, const ModelMatrices& matrices);

/// For each local variable, if Q has no entry for it.
std::vector<bool> find_linear_variables(const Model& model);

/// Variables, with the multipliers of the rows and of the bounds.
struct Point {
  Point() = default;
  explicit Point(const Model& model)
      : x(model.variables()), y(model.rows()), z(model.variables()) {}

  Vector x;
  Vector y;
  Vector z;
};

/// From a Result's multipliers to those of the Model, which is minimised, and back.
inline void turn_multipliers(Point& point, Sense sense) {
  if (sense == Sense::minimize) return;
  point.y.scale(-1);
  point.z.scale(-1);
}

/// What the residuals at a point are measured against.
struct Sizes {
  /// The terms of each column's equation (block x) and of each row (block y).
  KktVector equations;
  /// The least change in each variable (block x) and row multiplier (block y) that would be as
  /// large as the terms of some equation.
  KktVector unknowns;

  /// That of a diagonal entry of K.
  double unit(Block block, Index k) const { return (equations.*block)[k] / (unknowns.*block)[k]; }
};

// For loops that are to be vectorised, which references and std::max() would prevent.
inline const double* data_of(const Vector& v) { return v.local().data(); }
inline double larger(double one, double other) { return other > one ? other : one; }

/// The bound that a multiplier of this sign belongs to; zero if there is no multiplier.
inline double bound_for_sign(double multiplier, double lower, double upper) {
  return multiplier > 0 ? lower : multiplier < 0 ? upper : 0;
}

/// The smaller magnitude of two bounds, among those that are finite and not zero; 0 if neither is.
inline double smallest_bound(double lower, double upper) {
  const auto size = [](double bound) { return bound == 0 ? infinity : std::abs(bound); };
  const double smallest = std::min(size(lower), size(upper));
  return std::isinf(smallest) ? 0 : smallest;
}

}  // namespace reschur
