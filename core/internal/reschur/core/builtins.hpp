#pragma once

// How built-in components share a registry with those of users. A user's component takes the name
// of a built-in, which may have been added after it was written. The built-in then goes on as
// "builtin/NAME", and remains the default wherever it was.

#include "reschur/core/registry.hpp"

namespace reschur {

inline constexpr std::string_view builtin_prefix = "builtin/";

inline std::string_view without_builtin_prefix(std::string_view name) {
  return name.substr(name.starts_with(builtin_prefix) ? builtin_prefix.size() : 0);
}

/// The same components, as built-ins.
Registry as_builtins(const Registry& registry);
/// If the entry is a built-in that gives up its name to the next one added under it.
bool yields_name(const Registry::Entry& entry);

/// Adds a built-in whose library the build is without.
void add_absent(Registry& registry, std::string_view kind, std::string name,
                const std::string& library);
/// That library. Empty for any other entry.
std::string missing_library(const Registry::Entry& entry);
/// Says that the build is without it, and how to get it.
std::string lack_of(const std::string& library);

/// Adds a built-in that does the work of such a one, under its name. Its description says so.
void add_stand_in(Registry& registry, Registry::Entry entry);
/// If the nested component of that kind is one.
bool is_stand_in(const Options& options, std::string_view kind);
/// For each that the configuration names, its key and its description.
std::vector<std::string> stand_in_notes(const Options& options);

}  // namespace reschur
