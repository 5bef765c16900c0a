#pragma once

#include "finite_elements.hpp"

namespace app {

struct Answer {
  RCP<const Vector> state;
  RCP<const Vector> control;
  /// Without the application's assembly.
  double seconds = 0;
};

Answer solve_by_rol(const Model& model);

}  // namespace app
