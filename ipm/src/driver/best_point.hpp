#pragma once

#include <optional>

#include "checks/judge.hpp"
#include "iteration/interior_point.hpp"
#include "presolve/presolve.hpp"

namespace reschur {

/// Keeps the iterate to return if no attempt ends in a claim, and the most feasible one. They stay
/// in the presolved model for as long as they can, since most solves need neither. Collective.
class BestPoint {
 public:
  BestPoint(const Presolve& presolve, const TerminationCriteria& criteria)
      : presolve_(presolve), least_violation_(criteria.feasibility_tolerance()) {}

  void offer(const InteriorPoint& method) {
    const Measures& measures = method.measures();
    if (measures.local_violation < least_violation_) {
      least_violation_ = measures.local_violation / 2;
      most_feasible_ = method.point();
    }
    if (measures.worst_residual() < least_error_) {
      least_error_ = measures.worst_residual();
      method.copy_point(best_ ? *best_ : best_.emplace(presolve_.reduced()));
    }
  }

  /// For a point of the user's model, before any iterate.
  void offer(const Point& point, const Measures& measures) {
    if (!(measures.worst_residual() < least_error_)) return;
    least_error_ = measures.worst_residual();
    restored_ = point;
  }

  /// Before the presolved model changes.
  void leave_presolve() {
    if (best_) restored_ = point();
    best_.reset();
    most_feasible_.reset();
  }

  /// With the smallest residuals, in the user's model. Without an iterate, it is nearest to zero.
  Point point() const {
    if (!best_ && restored_) return *restored_;
    return presolve_.solution(best_ ? *best_ : Point(presolve_.reduced()));
  }

  bool has_feasible_point(const Judge& judge) const {
    return most_feasible_ && judge.is_feasible(presolve_.solution(*most_feasible_).x);
  }

 private:
  const Presolve& presolve_;
  std::optional<Point> best_;
  std::optional<Point> restored_;
  double least_error_ = infinity;
  std::optional<Point> most_feasible_;
  /// What another must beat.
  double least_violation_;
};

}  // namespace reschur
