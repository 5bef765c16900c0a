#include "reschur/core/registry.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "reschur/core/builtins.hpp"
#include "reschur/core/error.hpp"
#include "reschur/core/text.hpp"

namespace reschur {
namespace {

Option make_option(Option::Type type, std::string name, std::string value,
                   std::string description) {
  return {std::move(name), type, std::move(description), std::move(value)};
}

}  // namespace

Option Option::integer(std::string name, int value, Range range, std::string description) {
  Option option = real(std::move(name), value, range, std::move(description));
  option.type = Type::integer;
  return option;
}

Option Option::real(std::string name, double value, Range range, std::string description) {
  Option option =
      make_option(Type::real, std::move(name), fmt::format("{}", value), std::move(description));
  option.range = range;
  return option;
}

Option Option::flag(std::string name, bool value, std::string description) {
  return make_option(Type::flag, std::move(name), value ? "true" : "false", std::move(description));
}

Option Option::choice(std::string name, std::vector<std::string> choices, std::string description) {
  Option option = text(std::move(name), choices.at(0), std::move(description));
  option.choices = std::move(choices);
  return option;
}

Option Option::text(std::string name, std::string value, std::string description) {
  return make_option(Type::text, std::move(name), std::move(value), std::move(description));
}

Option Option::component(std::string name, std::string type, std::string description,
                         std::string distributed_type) {
  Option option =
      make_option(Type::component, std::move(name), std::move(type), std::move(description));
  option.distributed_default = std::move(distributed_type);
  return option;
}

Option Option::section(std::string name, std::vector<Option> options, std::string description) {
  Option option = make_option(Type::section, std::move(name), "", std::move(description));
  option.children = std::move(options);
  return option;
}

Option Option::table(std::string name, std::string description) {
  return make_option(Type::table, std::move(name), "", std::move(description));
}

void Registry::add(Entry entry) {
  // A configuration may spell a name in any letter case.
  const auto taken = std::ranges::find_if(entries_, [&](const Entry& other) {
    return other.kind == entry.kind &&
           (other.name == entry.name || (same_word(other.name, entry.name) && yields_name(other)));
  });
  if (taken != entries_.end()) {
    if (!yields_name(*taken)) {
      throw Error(fmt::format("the {} {} is already registered{}", entry.kind, quote(entry.name),
                              taken->plugin.empty() ? "" : " by " + printable(taken->plugin)));
    }
    std::swap(*taken, entry);
    entry.name.insert(0, builtin_prefix);
  }
  entries_.push_back(std::move(entry));
}

const Registry::Entry* Registry::find(std::string_view kind, std::string_view name) const {
  const auto found = std::ranges::find_if(
      entries_, [&](const Entry& entry) { return entry.name == name && entry.kind == kind; });
  return found == entries_.end() ? nullptr : &*found;
}

}  // namespace reschur
