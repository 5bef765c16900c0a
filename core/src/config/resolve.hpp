#pragma once

#include "reschur/core/registry.hpp"

namespace reschur {

struct Resolved {
  /// With every key of the schema present, checked and in its standard spelling.
  Config config;
  /// The keys that do not have their default values.
  std::vector<std::string> changed;
};

Resolved resolve(const Config& config, const std::vector<Option>& schema, const Registry& registry,
                 bool distributed);

/// Throws "origin: key: cause".
[[noreturn]] void reject_entry(const Config::Entry& entry, const std::string& cause);

}  // namespace reschur
