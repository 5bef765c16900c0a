#pragma once

#include "reschur/core/error.hpp"
#include "reschur/core/registry.hpp"
#include "reschur/core/text.hpp"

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

/// Says that the build is without an optional library, and how to get it.
inline std::string lack_of(const std::string& library) {
  return "this build of Reschur is without " + library +
         "; install that (scripts/setup does, on Debian), and "
         "build from source with -DRESCHUR_WITH_" +
         upper_case(library) + "=ON";
}

/// Marks the factory of a built-in whose library the build is without. It yields its name too.
struct AbsentFactory {
  std::unique_ptr<Component> operator()(const Options& /*options*/) const {
    throw Error(lack_of(library));
  }
  std::string library;
};

inline const AbsentFactory* absence_of(const Registry::Entry& entry) {
  return entry.factory.target<AbsentFactory>();
}

inline void add_absent(Registry& registry, std::string_view kind, std::string name,
                       const std::string& library) {
  registry.add({std::string(kind),
                std::move(name),
                "Not in this build, which is without " + library,
                {},
                AbsentFactory{library}});
}

}  // namespace reschur
