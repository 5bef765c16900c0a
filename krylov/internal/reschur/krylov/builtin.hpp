#pragma once

#include "reschur/krylov/krylov_method.hpp"

namespace reschur {

std::unique_ptr<KrylovMethod> make_sqmr();

/// Sets the options' resources from the keys "threads" and "memory_limit", and from the machine.
void find_resources(const Options& options, const Communicator& communicator);

void register_cg(Registry& registry);
void register_sqmr(Registry& registry);
void register_belos(Registry& registry);

}  // namespace reschur
