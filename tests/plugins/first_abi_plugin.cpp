#include "reschur/core/registry.hpp"

extern "C" int reschur_plugin_abi() { return 1; }
extern "C" void reschur_plugin_register(reschur::Registry& registry) {
  registry.add({KIND, "old", ""});
}
