#include <fmt/core.h>

#include "config/resolve.hpp"
#include "reschur/core/error.hpp"
#include "reschur/core/problem.hpp"
#include "reschur/core/registry.hpp"
#include "reschur/core/text.hpp"

namespace reschur {

struct Options::Shared {
  /// What derived options have in common.
  struct Environment {
    Registry registry;
    bool distributed;
    Resources resources;
  };
  Config config;
  std::shared_ptr<Environment> environment;
};

Options::Options(const Config& config, const std::vector<Option>& schema, Registry registry,
                 bool distributed) {
  Config resolved = resolve(config, schema, registry, distributed);
  auto environment =
      std::make_shared<Shared::Environment>(Shared::Environment{std::move(registry), distributed});
  shared_ = std::make_shared<Shared>(Shared{std::move(resolved), std::move(environment)});
}

Options Options::derive(const Config& config, const std::vector<Option>& schema) const {
  Options derived = *this;
  derived.prefix_.clear();
  derived.shared_ = std::make_shared<Shared>(
      Shared{resolve(config, schema, registry(), shared_->environment->distributed),
             shared_->environment});
  return derived;
}

const Config::Entry& Options::entry(std::string_view key) const {
  const std::string path = prefix_ + std::string(key);
  const Config::Entry* found = shared_->config.find(path);
  if (found == nullptr) throw Error(path + ": the component reads a key that it did not declare");
  return *found;
}

int Options::integer(std::string_view key) const { return static_cast<int>(real(key)); }

double Options::real(std::string_view key) const {
  if (entry(key).type != Config::Type::number) reject(key, "the key is not declared as a number");
  return parse_number(text(key)).value_or(infinity);  // Only ".inf" does not parse.
}

bool Options::flag(std::string_view key) const { return text(key) == "true"; }

const std::string& Options::text(std::string_view key) const { return entry(key).value; }

std::vector<Config::Entry> Options::table(std::string_view key) const {
  const std::string prefix = section(key).prefix_;
  std::vector<Config::Entry> result;
  for (const Config::Entry& item : shared_->config.entries()) {
    if (item.key.starts_with(prefix)) result.emplace_back(item).key.erase(0, prefix.size());
  }
  return result;
}

Options Options::section(std::string_view key) const {
  Options nested = *this;
  nested.prefix_.append(key).append(".");
  return nested;
}

const Registry::Entry& Options::chosen(std::string_view kind) const {
  return *registry().find(kind, section(kind).text("type"));
}

std::unique_ptr<Component> Options::create(std::string_view kind) const {
  const Registry::Entry& component = chosen(kind);
  if (component.plugin.empty()) return component.factory(section(kind));
  try {
    return component.factory(section(kind));
  } catch (const std::exception& error) {
    throw Error(describe(kind) + ": " + printable(error.what()));
  } catch (...) {
    throw Error(describe(kind) + ": its constructor threw an exception");
  }
}

std::string Options::describe(std::string_view kind) const {
  const Registry::Entry& component = chosen(kind);
  return fmt::format("{} {}{}", kind, quote(component.name),
                     component.plugin.empty() ? "" : " of plugin " + printable(component.plugin));
}

void Options::reject(std::string_view key, const std::string& cause) const {
  reject_entry(entry(key), cause);
}

Resources& Options::resources() const { return shared_->environment->resources; }
const Registry& Options::registry() const { return shared_->environment->registry; }
const Config& Options::resolved() const { return shared_->config; }

}  // namespace reschur
