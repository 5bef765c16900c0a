#pragma once

#include "reschur/krylov/krylov_method.hpp"

namespace reschur {

std::unique_ptr<KrylovMethod> make_sqmr();

void register_cg(Registry& registry);
void register_sqmr(Registry& registry);
void register_belos(Registry& registry);

}  // namespace reschur
