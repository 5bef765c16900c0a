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

namespace reschur {
namespace {

Registry components_of(const std::filesystem::path& path) {
  if (!std::filesystem::is_regular_file(path)) throw Error("there is no such file");
  // Components and exceptions may outlive any handle, so the code is never unloaded.
  const auto mode = static_cast<boost::dll::load_mode::type>(RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE);
  const boost::dll::shared_library library(std::filesystem::absolute(path).string(), mode);
  if (!library.has("reschur_plugin_abi")) {
    throw Error("it has no entry point; define one with RESCHUR_PLUGIN");
  }
  if (const int version = library.get<int()>("reschur_plugin_abi")();
      version != plugin_abi_version) {
    throw Error(
        fmt::format("it was built for ABI version {}, and this is version {}; compile it again",
                    version, plugin_abi_version));
  }
  Registry components;
  library.get<void(Registry&)>("reschur_plugin_register")(components);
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
