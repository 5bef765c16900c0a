#pragma once

#include "reschur/core/registry.hpp"

namespace reschur {

/// `config` with every key of `schema` present, checked and in its standard spelling.
Config resolve(const Config& config, const std::vector<Option>& schema, const Registry& registry,
               bool distributed);

/// Throws "origin: key: cause".
[[noreturn]] void reject_entry(const Config::Entry& entry, const std::string& cause);

}  // namespace reschur
