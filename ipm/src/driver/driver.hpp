#pragma once

#include "driver/interior_point_method.hpp"
#include "reschur/core/validate.hpp"

namespace reschur {

/// One solve of a convex model: it makes the attempts that plan() asks for. Collective.
class Driver {
 public:
  /// The arguments must outlive this.
  Driver(SolveState& state, const Names& names)
      : state_(state), names_(names), interior_point_(state) {}

  /// Throws Stopped or std::bad_alloc if it is cut short.
  void solve();
  /// The result so far, with this rank's entries. `cause` is what cut the solve short, if anything.
  Result result(std::optional<Status> cause);
  /// At x = 0, after a failure that may have left the ranks with the points of different
  /// iterations.
  Result result_without_point(Status status);

 private:
  ModelTraits find_traits();
  void presolve_to(Attempt::Presolve level);
  Outcome run(const Attempt& attempt);
  void note_idle_settings(const ModelTraits& traits, std::span<const Outcome> outcomes);
  Result close(Status status, const Point& point, const Measures& measures);

  SolveState& state_;
  const Names& names_;
  InteriorPointMethod interior_point_;
  Attempt::Presolve level_ = Attempt::Presolve::none;
};

}  // namespace reschur
