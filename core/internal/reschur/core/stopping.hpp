#pragma once

#include <functional>

#include "reschur/core/communicator.hpp"
#include "reschur/core/error.hpp"
#include "reschur/core/registry.hpp"

namespace reschur {

/// Called often during long work, which it may end by throwing.
using Poll = std::function<void()>;

/// Throws Stopped on all ranks if one is to stop. Collective.
inline void stop_if_asked(const Resources& resources, const Communicator& communicator = {}) {
  if (communicator.any(resources.should_stop())) throw Stopped();
}

}  // namespace reschur
