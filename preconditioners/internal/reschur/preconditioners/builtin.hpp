#pragma once

#include "reschur/core/registry.hpp"

namespace reschur {

/// Adds the preconditioners, the update rules and the refresh policies.
void register_preconditioners(Registry& registry);

}  // namespace reschur
