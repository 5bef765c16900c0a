#pragma once

#include "reschur/krylov/kkt_solver.hpp"

namespace reschur {

/// A Krylov method that shows its search directions. That is no part of KrylovGoal, whose layout
/// released plugins have compiled in.
class ShowsDirections {
 public:
  /// Gets a direction v and K v, on all ranks. Those with vᵀKv > 0 are of no interest.
  using Viewer = std::function<void(const KktVector&, const KktVector&)>;

  virtual ~ShowsDirections() = default;
  virtual void show_directions_to(const Viewer& viewer) { viewer_ = viewer; }

 protected:
  Viewer viewer_;
};

/// The direction that v = (x, y) stands for, if it keeps to the rows, so that Ax = Θ²y, and if its
/// curvature is negative beyond what the error in that could explain. `product` is K v. Collective.
std::optional<NegativeCurvature> find_negative_curvature(const KktSystem& system,
                                                         const KktVector& v,
                                                         const KktVector& product);

}  // namespace reschur
