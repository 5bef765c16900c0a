#include "config/resolve.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <optional>

#include "reschur/core/builtins.hpp"
#include "reschur/core/error.hpp"
#include "reschur/core/text.hpp"

namespace reschur {
namespace {

using Entry = Config::Entry;

std::string checked_number(const Entry& entry, const Option& option) {
  // YAML spells infinity ".inf".
  const auto value = parse_number(upper_case(entry.value) == ".INF" ? "inf" : entry.value);
  if (!value || std::isnan(*value)) reject_entry(entry, not_a_number(entry.value));
  Option::Range range = option.range;
  if (option.type == Option::Type::integer) {
    if (*value != std::floor(*value)) {
      reject_entry(entry, quote(entry.value) + " is not a whole number");
    }
    range.min = std::max<double>(range.min, std::numeric_limits<int>::min());
    range.max = std::min<double>(range.max, std::numeric_limits<int>::max());
  }
  if (*value < range.min || *value > range.max) {
    reject_entry(entry, fmt::format("{} is out of range (from {} to {})", entry.value, range.min,
                                    range.max));
  }
  return std::isinf(*value) && *value > 0 ? ".inf" : fmt::format("{}", *value);
}

std::string checked_flag(const Entry& entry) {
  const std::string word = upper_case(entry.value);
  if (word == "TRUE" || word == "YES" || word == "ON" || word == "1") return "true";
  if (word == "FALSE" || word == "NO" || word == "OFF" || word == "0") return "false";
  reject_entry(entry, "expected true or false, not " + quote(entry.value));
}

/// The choice that `word` spells, in any letter case.
std::optional<std::string> match(const std::string& word, const std::vector<std::string>& choices) {
  if (std::ranges::find(choices, word) != choices.end()) return word;
  const auto found =
      std::ranges::find_if(choices, [&](auto& choice) { return same_word(choice, word); });
  return found == choices.end() ? std::nullopt : std::optional(*found);
}

void require_choice(Entry& entry, const std::vector<std::string>& choices,
                    const std::string& noun) {
  const auto choice = match(entry.value, choices);
  if (!choice) {
    reject_entry(entry, fmt::format("unknown {} {}{}", noun, quote(entry.value),
                                    suggest(entry.value, choices, noun + "s")));
  }
  entry.value = *choice;
}

/// The key among `options`, or in a section of theirs, that has this name here or in other solvers.
std::optional<std::string> find_meant_key(const std::string& name, const std::string& prefix,
                                          const std::vector<Option>& options) {
  constexpr std::pair<std::string_view, std::string_view> habits[] = {
      {"eps", "tolerance"},           {"eps_abs", "tolerance"},
      {"eps_rel", "tolerance"},       {"tol", "tolerance"},
      {"max_iter", "max_iterations"}, {"max_iters", "max_iterations"},
      {"maxiter", "max_iterations"},  {"timelimit", "time_limit"},
      {"max_time", "time_limit"},     {"polishing", "polish"}};
  for (const Option& option : options) {
    const auto is_habit = [&](const auto& habit) {
      return same_word(name, habit.first) && option.name == habit.second;
    };
    if (same_word(name, option.name) || std::ranges::any_of(habits, is_habit))
      return prefix + option.name;
    if (auto key = find_meant_key(name, prefix + option.name + ".", option.children)) return key;
  }
  return std::nullopt;
}

class Resolver {
 public:
  Resolver(const Config& given, const Registry& registry, bool distributed)
      : given_(given), registry_(registry), distributed_(distributed) {
    for (const auto& library : given.plugins()) resolved_.config.add_plugin(library);
  }

  /// `known` holds the keys under `prefix` that are valid though not among `options`.
  void resolve_section(const std::string& prefix, const std::vector<Option>& options,
                       std::vector<std::string> known) {
    for (const Option& option : options) known.push_back(option.name);
    reject_unknown(prefix, known, options);
    for (const Option& option : options) {
      const std::string key = prefix + option.name;
      switch (option.type) {
        case Option::Type::component:
          resolve_component(key, option);
          break;
        case Option::Type::section:
          reject_scalar(key, "expected keys with values");
          resolve_section(key + ".", option.children, {});
          break;
        case Option::Type::table:
          reject_scalar(key, "expected keys with values");
          for (const Entry& entry : given_.entries()) {
            if (!has_prefix(entry.key, key + ".")) continue;
            settle({key + entry.key.substr(key.size()), entry.value, entry.origin}, false);
          }
          break;
        default:
          resolve_value(key, option);
      }
    }
  }

  Resolved take() { return std::move(resolved_); }

 private:
  void settle(Entry entry, bool is_default) {
    if (!is_default) resolved_.changed.push_back(entry.key);
    resolved_.config.set(std::move(entry));
  }

  /// A built-in has its second name only where a user's component has taken its first.
  std::string registered_name(const std::string& kind, const std::string& type) const {
    return std::string(registry_.find(kind, type) != nullptr ? type : without_builtin_prefix(type));
  }

  std::string default_type(const Option& option) const {
    if (distributed_ && !option.distributed_default.empty()) {
      std::string type = registered_name(option.name, option.distributed_default);
      const Registry::Entry* entry = registry_.find(option.name, type);
      if (entry == nullptr || missing_library(*entry).empty()) return type;
    }
    return registered_name(option.name, option.default_value);
  }

  void reject_unknown(const std::string& prefix, const std::vector<std::string>& known,
                      const std::vector<Option>& options) const {
    for (Entry entry : given_.entries()) {
      if (entry.inherited || !has_prefix(entry.key, prefix)) continue;
      entry.key = entry.key.substr(0, entry.key.find('.', prefix.size()));
      const std::string name = entry.key.substr(prefix.size());
      if (match(name, known)) continue;
      const auto meant = find_meant_key(name, prefix, options);
      reject_entry(entry, "unknown key" + (meant ? "; did you mean " + quote(*meant) + "?"
                                                 : suggest(name, known, "keys")));
    }
  }

  void reject_scalar(const std::string& key, const std::string& cause) const {
    const Entry* entry = given_.find(key);
    if (entry != nullptr && !entry->value.empty()) reject_entry(*entry, cause);
  }

  Entry given_or(const std::string& key, const std::string& otherwise) const {
    const Entry* entry = given_.find(key);
    return entry != nullptr ? Entry{key, entry->value, entry->origin} : Entry{key, otherwise};
  }

  void resolve_component(const std::string& key, const Option& option) {
    if (const Entry* scalar = given_.find(key)) {
      reject_scalar(key, fmt::format("expected keys with values; to choose one, set {}.type to {}",
                                     key, quote(scalar->value)));
    }
    const std::string usual = default_type(option);
    Entry type = given_or(key + ".type", usual);
    type.value = registered_name(option.name, type.value);
    std::vector<std::string> names;
    for (const auto& entry : registry_.entries()) {
      if (entry.kind == option.name) names.push_back(entry.name);
    }
    require_choice(type, names, "type");
    const Registry::Entry& chosen = *registry_.find(option.name, type.value);
    if (const std::string library = missing_library(chosen); !library.empty())
      reject_entry(type, lack_of(library));
    settle(type, type.value == usual);
    resolve_section(key + ".", chosen.options, {"type"});
  }

  void resolve_value(const std::string& key, const Option& option) {
    for (const Entry& nested : given_.entries()) {
      if (has_prefix(nested.key, key + ".")) {
        reject_entry({key, "", nested.origin}, "expected one value, not keys");
      }
    }
    Entry entry = given_or(key, option.default_value);
    if (option.type == Option::Type::flag) {
      entry.value = checked_flag(entry);
      entry.type = Config::Type::flag;
    } else if (option.type != Option::Type::text) {
      entry.value = checked_number(entry, option);
      entry.type = Config::Type::number;
    } else if (!option.choices.empty()) {
      require_choice(entry, option.choices, "value");
    }
    const bool is_infinite = entry.value == ".inf" && option.default_value == "inf";
    settle(entry, entry.value == option.default_value || is_infinite);
  }

  const Config& given_;
  const Registry& registry_;
  bool distributed_;
  Resolved resolved_;
};

}  // namespace

void reject_entry(const Entry& entry, const std::string& cause) {
  throw Error((entry.origin.empty() ? "" : entry.origin + ": ") + printable(entry.key) + ": " +
              cause);
}

Resolved resolve(const Config& config, const std::vector<Option>& schema, const Registry& registry,
                 bool distributed) {
  if (const Entry* plugins = config.find("plugins")) {
    reject_entry(*plugins, "plugins are added with Config::add_plugin");
  }
  Resolver resolver(config, registry, distributed);
  resolver.resolve_section("", schema, {"plugins"});
  return resolver.take();
}

}  // namespace reschur
