#pragma once

#include "reschur/core/registry.hpp"

namespace reschur {

/// Marks the factory of a component that gives up its name to the next one added under it.
struct YieldingFactory {
  std::unique_ptr<Component> operator()(const Options& options) const { return build(options); }
  decltype(Registry::Entry::factory) build;
};

/// For a built-in whose name was free in a release, so that a user's component may already have it.
inline void add_yielding(Registry& registry, Registry::Entry entry) {
  entry.factory = YieldingFactory{std::move(entry.factory)};
  registry.add(std::move(entry));
}

template <class T>
void add_yielding(Registry& registry, std::string name, std::string description,
                  std::vector<Option> options = {}) {
  Registry own;
  own.add<T>(std::move(name), std::move(description), std::move(options));
  add_yielding(registry, own.entries().front());
}

}  // namespace reschur
