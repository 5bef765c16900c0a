#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "reschur/core/config.hpp"
#include "reschur/core/option.hpp"

namespace reschur {

class Options;

/// The base of everything that a Registry can build. Each kind of component derives an interface
/// from it, with a constant `kind` that is also its key in a configuration.
class Component {
 public:
  Component() = default;
  Component(const Component&) = delete;
  Component& operator=(const Component&) = delete;
  virtual ~Component() = default;
};

/// The components that a configuration can name. Built-ins and plugins add theirs by the same call.
class Registry {
 public:
  struct Entry {
    std::string kind;
    std::string name;
    std::string description;
    std::vector<Option> options;
    std::function<std::unique_ptr<Component>(const Options&)> factory;
    /// The library that added it; empty for all others.
    std::string plugin;
  };

  /// Adds the class T, which is constructed from `const Options&` or from nothing.
  /// Throws Error if its kind already has that name, unless a built-in that can yield it has
  /// it. That one is then called "builtin/NAME", and remains the default wherever it was.
  template <class T>
  void add(std::string name, std::string description, std::vector<Option> options = {}) {
    const auto factory = []([[maybe_unused]] const Options& given) {
      if constexpr (std::is_constructible_v<T, const Options&>) {
        return std::make_unique<T>(given);
      } else {
        return std::make_unique<T>();
      }
    };
    add({std::string(T::kind), std::move(name), std::move(description), std::move(options),
         factory});
  }
  void add(Entry entry);

  /// Null if there is none.
  const Entry* find(std::string_view kind, std::string_view name) const;
  const std::vector<Entry>& entries() const { return entries_; }

 private:
  std::vector<Entry> entries_;
};

/// What a run may use of the machine.
struct Resources {
  int threads = 1;
  /// The bytes that one rank may spend on a factor.
  double memory = std::numeric_limits<double>::infinity();
  /// To be polled during long computations, which throw Stopped when it is true. It is local to a
  /// rank, and is called from the thread that started the solve only.
  std::function<bool()> should_stop = [] { return false; };
  /// The same, before work that will take so many seconds and cannot poll. It is also true if that
  /// would end after the time limit.
  std::function<bool(double)> should_stop_before = [](double /*seconds*/) { return false; };
};

/// A component's view of a checked configuration: its own keys, with the defaults filled in.
/// Copies are cheap, and may be kept.
class Options {
 public:
  /// Checks `config` against `schema` and the registry. Throws Error at the first unknown key or
  /// type, or value out of range.
  Options(const Config& config, const std::vector<Option>& schema, Registry registry,
          bool distributed = false);

  int integer(std::string_view key) const;
  double real(std::string_view key) const;
  bool flag(std::string_view key) const;
  const std::string& text(std::string_view key) const;
  /// The entries of an Option::table, with keys relative to it.
  std::vector<Config::Entry> table(std::string_view key) const;
  Options section(std::string_view key) const;
  /// The key's full name, from the top of the configuration.
  std::string path(std::string_view key) const;
  /// The full names of the keys in this view that do not have their default values.
  std::vector<std::string> changed_keys() const;
  /// Checks another configuration, for a component that is chosen at run time. The result has the
  /// same registry and resources.
  Options derive(const Config& config, const std::vector<Option>& schema) const;
  /// The same settings for another solver, without the work of checking them again.
  Options with_own_resources() const;

  /// Builds the nested component of the kind T.
  template <class T>
  std::unique_ptr<T> create() const {
    return std::unique_ptr<T>(static_cast<T*>(create(T::kind).release()));
  }
  /// Names the nested component of that kind, and its plugin, for messages.
  std::string describe(std::string_view kind) const;
  /// Throws an Error that says where `key` was set.
  [[noreturn]] void reject(std::string_view key, const std::string& cause) const;

  /// Shared by all views of one configuration.
  Resources& resources() const;
  const Registry& registry() const;
  const Config& resolved() const;

 private:
  struct Shared;
  const Config::Entry& entry(std::string_view key) const;
  const Registry::Entry& chosen(std::string_view kind) const;
  std::unique_ptr<Component> create(std::string_view kind) const;

  std::shared_ptr<Shared> shared_;
  std::string prefix_;
};

}  // namespace reschur
