#pragma once

#include <filesystem>

#include "reschur/core/registry.hpp"

namespace reschur {

/// The built-in components, and those of the plugins that `config` names.
Registry make_registry(const Config& config = {});

/// Adds a plugin's components, or throws an Error that names it and leaves the registry as it was.
/// The library stays loaded until the process ends.
void load_plugin(const std::filesystem::path& library, Registry& registry);

}  // namespace reschur
