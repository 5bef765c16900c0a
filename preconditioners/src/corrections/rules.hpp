#pragma once

#include "reschur/core/registry.hpp"

namespace reschur {

void register_update_rules(Registry& registry);
void register_refresh_policies(Registry& registry);

}  // namespace reschur
