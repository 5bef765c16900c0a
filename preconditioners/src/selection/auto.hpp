#pragma once

#include "reschur/core/registry.hpp"

namespace reschur {

void register_auto(Registry& registry);

}  // namespace reschur
