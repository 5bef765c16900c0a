#pragma once

#include "reschur/core/registry.hpp"

namespace reschur {

/// Changes whenever plugins of some kind have to be compiled again. The others still load.
inline constexpr int plugin_abi_version = 2;

}  // namespace reschur

/// Defines a plugin's entry point:
///     RESCHUR_PLUGIN(registry) { registry.add<MyRule>("my_rule", "What it does"); }
// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a parameter's name.
#define RESCHUR_PLUGIN(registry)                                                  \
  extern "C" __attribute__((visibility("default"))) int reschur_plugin_abi() {    \
    return ::reschur::plugin_abi_version;                                         \
  }                                                                               \
  extern "C" __attribute__((visibility("default"))) void reschur_plugin_register( \
      ::reschur::Registry& registry)
// NOLINTEND(bugprone-macro-parentheses)
