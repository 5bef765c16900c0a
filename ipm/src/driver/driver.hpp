#pragma once

#include "methods/interior_point_method.hpp"

namespace reschur {

/// One solve of a convex model: it makes the attempts that plan() asks for. Collective.
class Driver {
 public:
  /// `model` is that of the inputs, whose sides may be moved by rounding errors. What the arguments
  /// refer to must outlive this.
  Driver(const SolveInputs& inputs, Model& model);

  /// Throws Stopped or std::bad_alloc if it is cut short.
  void solve();
  /// What has been found so far.
  SolveState& state() {
    if (!state_) begin();
    return *state_;
  }

 private:
  /// Forgets all that was found, as the sides have moved.
  void begin();
  void make_attempts();
  void learn_from(std::span<const Outcome> outcomes);
  /// True if the attempts are to be made again.
  bool mend_rounded_zeros();
  ModelTraits find_traits();
  void presolve_for(const Attempt& attempt);
  Outcome run(const Attempt& attempt);
  void note_idle_settings(const ModelTraits& traits, std::span<const Outcome> outcomes);

  SolveInputs inputs_;
  Model& model_;
  std::optional<SolveState> state_;
  std::optional<InteriorPointMethod> interior_point_;
  /// That which the state's presolve is for.
  Attempt presolved_;
  double far_distance_ = infinity;
};

}  // namespace reschur
