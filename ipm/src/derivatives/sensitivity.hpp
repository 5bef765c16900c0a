#pragma once

#include <optional>

#include "derivatives/linearisation.hpp"
#include "driver/settings.hpp"
#include "driver/solve_cache.hpp"

namespace reschur {

/// The derivatives at one optimum, in the units and the signs of the user's problem. It solves with
/// what the solve has left in the cache, as a re-solve would. That is for the whole model, so
/// presolve does not come into it. All functions are collective, and throw Stopped if asked to.
class Sensitivity {
 public:
  /// These must outlive it, and the cache must do no other work meanwhile.
  struct Means {
    /// The cache has admitted it.
    const Model& model;
    const Settings& settings;
    const Resources& resources;
    SolveCache& cache;
  };
  /// `optimum` is as a Result has it. With a positive `smoothing`, the point of the central path
  /// for that barrier parameter takes its place. The DualMethod is tried first if
  /// `suits_dual_method`.
  Sensitivity(const Means& means, Point optimum, Sense sense, double smoothing,
              bool suits_dual_method);

  double smoothing() const { return smoothing_; }
  /// The optimum, or the smoothed one.
  const Point& point() const { return point_; }
  /// The flags so far, and the work since the last call.
  DerivativeReport take_report();

  /// A gradient in the vectors of the data, or a change in them.
  struct Data {
    Vector c;
    KktVector lower;
    KktVector upper;
  };
  Data adjoint(Point loss);
  /// The matrices' changes enter as dQ x − dAᵀy in `change.c`, and as dA x in `rows`.
  Point derivative(const Data& change, const Vector& rows);

 private:
  bool try_dual_method();
  /// `optimum` is the model's.
  void prepare_equations(const Point& optimum);
  std::optional<Point> respond_by_dual_method(Load load, double aim);
  Point respond(Load load);
  Load probe() const;
  /// Between the user's multipliers and the model's.
  Point turned(Point point) const;
  double sign() const { return sense_ == Sense::maximize ? -1 : 1; }

  Means means_;
  Sense sense_;
  double smoothing_;
  Point point_;
  Springs springs_;
  DerivativeReport report_;
  /// Null while the DualMethod gives the answers.
  NewtonMethod* newton_ = nullptr;
  std::optional<Linearisation> equations_;
  KktReport counted_;
};

/// Refuses one that is negative or not finite.
void validate_smoothing(double smoothing);

}  // namespace reschur
