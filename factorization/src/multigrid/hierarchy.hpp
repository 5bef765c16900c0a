#pragma once

#include <memory>

#include "multigrid/nodes.hpp"
#include "reschur/factorization/factorization.hpp"

namespace reschur::multigrid {

/// Multigrid by smoothed aggregation, for the block of a matrix that is this rank's own. It relaxes
/// whole nodes by Gauss-Seidel, forwards and then backwards, so that a cycle is symmetric.
class Hierarchy {
 public:
  static std::unique_ptr<Hierarchy> make(Nodes nodes, bool is_symmetric);
  virtual ~Hierarchy() = default;

  /// For a matrix with the pattern of those nodes. False if it is not definite.
  virtual bool build(const SumRows& rows, const Vector& smooth, const Resources& resources) = 0;
  /// Only a matrix that is not symmetric may be transposed.
  virtual void invert(Vector& v, int cycles, bool is_transposed) = 0;
  /// With the work of one cycle.
  virtual FactorCost cost() const = 0;
};

}  // namespace reschur::multigrid
