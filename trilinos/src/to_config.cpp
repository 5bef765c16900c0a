#include <sstream>

#include "reschur/trilinos/trilinos.hpp"

namespace reschur::trilinos {
namespace {

void add_parameters(const Teuchos::ParameterList& list, const std::string& prefix, Config& config) {
  for (const auto& item : list) {
    const std::string& name = item.first;
    const Teuchos::ParameterEntry& entry = item.second;
    const std::string key = prefix + name;
    if (entry.isList()) {
      add_parameters(list.sublist(name), key + ".", config);
    } else if (key == "plugins" && entry.isType<Teuchos::Array<std::string>>()) {
      for (const auto& library : list.get<Teuchos::Array<std::string>>(name))
        config.add_plugin(library);
    } else if (key == "plugins" && entry.isType<std::string>()) {
      config.add_plugin(list.get<std::string>(name));
    } else {
      std::ostringstream text;
      text.imbue(std::locale::classic());
      text.precision(17);
      text << std::boolalpha << entry.getAny(false);
      // A package's parameter may have no other sign of its type.
      if (entry.isType<double>() && key.find(".parameters.") != std::string::npos &&
          text.str().find_first_not_of("-0123456789") == std::string::npos)
        text << ".0";
      config.set({key, text.str(), "parameter list"});
    }
  }
}

}  // namespace

Config to_config(const Teuchos::ParameterList& list) {
  Config config;
  add_parameters(list, "", config);
  return config;
}

}  // namespace reschur::trilinos
