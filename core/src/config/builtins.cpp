#include "reschur/core/builtins.hpp"

#include <algorithm>

#include "reschur/core/error.hpp"
#include "reschur/core/text.hpp"

namespace reschur {
namespace {

struct BuiltinFactory {
  std::unique_ptr<Component> operator()(const Options& options) const {
    if (!missing.empty()) throw Error(lack_of(missing));
    return build(options);
  }
  decltype(Registry::Entry::factory) build;
  /// A copy of the entry under another name is its user's own.
  std::string name;
  std::string missing;
  bool stands_in = false;
};

bool stands_in(const Registry::Entry* entry) {
  const auto* builtin = entry != nullptr ? entry->factory.target<BuiltinFactory>() : nullptr;
  return builtin != nullptr && builtin->stands_in;
}

/// These were taken in the first release, and the presets name them. The list never grows.
constexpr std::pair<std::string_view, std::string_view> reserved_names[] = {
    {"factorization", "amesos2"}, {"factorization", "cholmod"},  {"factorization", "incomplete"},
    {"factorization", "ldl"},     {"factorization", "mumps"},    {"krylov", "belos"},
    {"krylov", "sqmr"},           {"preconditioner", "auto"},    {"preconditioner", "direct"},
    {"preconditioner", "exact"},  {"preconditioner", "inexact"}, {"preconditioner", "low_rank"},
    {"refresh", "cost"},          {"refresh", "fixed"},          {"refresh", "time"},
    {"update_rule", "leverage"},  {"update_rule", "ratio"}};

void default_to_builtins(std::vector<Option>& options) {
  for (Option& option : options) {
    default_to_builtins(option.children);
    for (std::string* type : {&option.default_value, &option.distributed_default}) {
      if (option.type == Option::Type::component && !type->empty()) type->insert(0, builtin_prefix);
    }
  }
}

}  // namespace

Registry as_builtins(const Registry& registry) {
  Registry marked;
  for (Registry::Entry entry : registry.entries()) {
    entry.factory =
        BuiltinFactory{entry.factory, entry.name, missing_library(entry), stands_in(&entry)};
    default_to_builtins(entry.options);
    marked.add(std::move(entry));
  }
  return marked;
}

bool yields_name(const Registry::Entry& entry) {
  const auto* builtin = entry.factory.target<BuiltinFactory>();
  return builtin != nullptr && builtin->name == entry.name &&
         (!builtin->missing.empty() || std::ranges::none_of(reserved_names, [&](auto reserved) {
           return reserved.first == entry.kind && reserved.second == entry.name;
         }));
}

void add_absent(Registry& registry, std::string_view kind, std::string name,
                const std::string& library) {
  registry.add({std::string(kind),
                std::move(name),
                "Not in this build, which is without " + library,
                {},
                BuiltinFactory{.missing = library}});
}

std::string missing_library(const Registry::Entry& entry) {
  const auto* builtin = entry.factory.target<BuiltinFactory>();
  return builtin != nullptr ? builtin->missing : "";
}

std::string lack_of(const std::string& library) {
  return "this build of Reschur is without " + library +
         "; install that (scripts/setup does, on Debian), and build from source with "
         "-DRESCHUR_WITH_" +
         upper_case(library) + "=ON";
}

void add_stand_in(Registry& registry, Registry::Entry entry) {
  entry.factory = BuiltinFactory{.build = entry.factory, .stands_in = true};
  registry.add(std::move(entry));
}

bool is_stand_in(const Options& options, std::string_view kind) {
  const Config::Entry* type = options.resolved().find(options.path(std::string(kind) + ".type"));
  return type != nullptr && stands_in(options.registry().find(kind, type->value));
}

std::vector<std::string> stand_in_notes(const Options& options) {
  std::vector<std::string> notes;
  for (const Registry::Entry& entry : options.registry().entries()) {
    if (!stands_in(&entry)) continue;
    for (const Config::Entry& setting : options.resolved().entries()) {
      if (setting.value == entry.name && setting.key.ends_with(entry.kind + ".type"))
        notes.push_back(setting.key + " is " + entry.name + ". " + entry.description);
    }
  }
  return notes;
}

}  // namespace reschur
