#pragma once

#include "finite_elements.hpp"

namespace app {

struct Answer {
  RCP<const Vector> state;
  RCP<const Vector> control;
  /// Without the application's assembly.
  double seconds = 0;
};

/// With `is_newton` the Hessian is exact, and otherwise it is Gauss-Newton's.
Answer solve_by_rol(const Model& model, bool is_newton);

}  // namespace app
