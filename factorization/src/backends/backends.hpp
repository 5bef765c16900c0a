#pragma once

#include "reschur/core/registry.hpp"

namespace reschur {

void register_cholmod(Registry& registry);
void register_ldl(Registry& registry);
void register_ldl_as_cholmod(Registry& registry);
void register_incomplete(Registry& registry);
void register_diagonal_seed(Registry& registry);
void register_amesos2(Registry& registry);
void register_mumps(Registry& registry);
void register_aggregation_seed(Registry& registry);
void register_multigrid_seed(Registry& registry);

}  // namespace reschur
