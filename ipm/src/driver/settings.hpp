#pragma once

#include <string>
#include <vector>

#include "driver/plan.hpp"
#include "reschur/core/registry.hpp"

namespace reschur {

/// What the configuration asks of the driver.
struct Settings {
  /// The section "ipm".
  static Option schema();
  explicit Settings(const Options& options);

  /// A key that only the interior point method can obey selects it, unless a method is named.
  PlanSettings plan;
  double tolerance;
  int max_iterations;
  double time_limit;
  enum class Polish { automatic, always, never };
  Polish polish;
  bool checks_convexity;
  /// If not, one for each key of the check that has been set.
  std::vector<std::string> idle_convexity_notes;
  /// Those such keys that do not have their default values.
  std::vector<std::string> iteration_keys;
  /// For the components that this build has replaced by others.
  std::vector<std::string> replacement_notes;
};

}  // namespace reschur
