#pragma once

#include "reschur/core/registry.hpp"

namespace reschur {

void register_sqmr(Registry& registry);
void register_belos(Registry& registry);

}  // namespace reschur
