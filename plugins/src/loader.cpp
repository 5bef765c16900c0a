#include "reschur/plugins/loader.hpp"

#include <dlfcn.h>
#include <fmt/core.h>

#include <boost/dll/shared_library.hpp>

#include "reschur/core/builtins.hpp"
#include "reschur/core/plugin.hpp"
#include "reschur/core/text.hpp"
#include "reschur/factorization/builtin.hpp"
#include "reschur/krylov/builtin.hpp"
#include "reschur/krylov/krylov_method.hpp"
#include "reschur/preconditioners/builtin.hpp"
#include "reschur/preconditioners/refresh_policy.hpp"
#include "reschur/preconditioners/update_rule.hpp"

namespace reschur {
namespace {

/// A plugin need only be compiled again if the layouts that its kinds of component see have
/// changed.
int oldest_abi_version(std::string_view kind) {
  const bool is_as_first_released =
      kind == UpdateRule::kind || kind == RefreshPolicy::kind || kind == KrylovMethod::kind;
  return is_as_first_released ? 1 : plugin_abi_version;
}

Registry components_of(const std::filesystem::path& path) {
  if (!std::filesystem::is_regular_file(path)) throw Error("there is no such file");
  // Components and exceptions may outlive any handle, so the code is never unloaded.
  const auto mode = static_cast<boost::dll::load_mode::type>(RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE);
  const boost::dll::shared_library library(std::filesystem::absolute(path).string(), mode);
  if (!library.has("reschur_plugin_abi")) {
    throw Error("it has no entry point; define one with RESCHUR_PLUGIN");
  }
  const int version = library.get<int()>("reschur_plugin_abi")();
  const std::string mismatch =
      fmt::format("it was built for ABI version {}, and this is version {}; compile it again",
                  version, plugin_abi_version);
  if (version < 1 || version > plugin_abi_version) throw Error(mismatch);
  Registry components;
  library.get<void(Registry&)>("reschur_plugin_register")(components);
  for (const Registry::Entry& entry : components.entries()) {
    if (version < oldest_abi_version(entry.kind)) throw Error(mismatch);
  }
  return components;
}

}  // namespace

Registry make_registry(const Config& config) {
  Registry registry;
  register_factorizations(registry);
  register_preconditioners(registry);
  register_sqmr(registry);
  register_cg(registry);
#ifdef RESCHUR_HAS_TRILINOS
  register_belos(registry);
#else
  add_absent(registry, KrylovMethod::kind, "belos", "Trilinos");
#endif
  registry = as_builtins(registry);
  for (const auto& library : config.plugins()) load_plugin(library, registry);
  return registry;
}

void load_plugin(const std::filesystem::path& library, Registry& registry) {
  const std::string place = "plugin " + printable(library.string()) + ": ";
  try {
    const Registry components = components_of(library);
    Registry extended = registry;
    for (Registry::Entry entry : components.entries()) {
      entry.plugin = library.string();
      extended.add(std::move(entry));
    }
    registry = std::move(extended);
  } catch (const std::exception& error) {
    throw Error(place + printable(error.what()));
  } catch (...) {
    throw Error(place + "its entry point threw an exception");
  }
}

}  // namespace reschur
