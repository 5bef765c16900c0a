#include <fmt/format.h>

#include <unordered_map>

#include "config/resolve.hpp"
#include "reschur/core/error.hpp"
#include "reschur/core/problem.hpp"
#include "reschur/core/registry.hpp"
#include "reschur/core/text.hpp"

namespace reschur {

namespace detail {

/// A resolved configuration, with its entries by their keys.
class Settled {
 public:
  explicit Settled(Resolved resolved)
      : config_(std::move(resolved.config)), changed_(std::move(resolved.changed)) {
    entries_.reserve(config_.entries().size());
    for (const Config::Entry& entry : config_.entries()) entries_.emplace(entry.key, &entry);
  }
  Settled(const Settled&) = delete;
  Settled& operator=(const Settled&) = delete;

  const Config& config() const { return config_; }
  const std::vector<std::string>& changed() const { return changed_; }
  const Config::Entry* find(std::string_view key) const {
    const auto found = entries_.find(key);
    return found != entries_.end() ? found->second : config_.find(key);
  }

 private:
  Config config_;
  std::vector<std::string> changed_;
  std::unordered_map<std::string_view, const Config::Entry*> entries_;
};

}  // namespace detail

using detail::Settled;

struct Options::Shared {
  std::shared_ptr<const Settled> settings;
  std::shared_ptr<const Registry> registry;
  bool distributed;
  std::shared_ptr<Resources> resources = std::make_shared<Resources>();
};

Options::Options(const Config& config, const std::vector<Option>& schema, Registry registry,
                 bool distributed) {
  auto settings = std::make_shared<Settled>(resolve(config, schema, registry, distributed));
  shared_ = std::make_shared<Shared>(
      Shared{std::move(settings), std::make_shared<Registry>(std::move(registry)), distributed});
}

Options Options::derive(const Config& config, const std::vector<Option>& schema) const {
  Options derived = *this;
  derived.prefix_.clear();
  derived.shared_ = std::make_shared<Shared>(*shared_);
  derived.shared_->settings =
      std::make_shared<Settled>(resolve(config, schema, registry(), shared_->distributed));
  return derived;
}

Options Options::with_own_resources() const {
  Options other = *this;
  other.shared_ =
      std::make_shared<Shared>(Shared{shared_->settings, shared_->registry, shared_->distributed});
  return other;
}

const Config::Entry& Options::entry(std::string_view key) const {
  fmt::memory_buffer letters;
  letters.append(prefix_);
  letters.append(key);
  const std::string_view path(letters.data(), letters.size());
  const Config::Entry* found = shared_->settings->find(path);
  if (found == nullptr)
    throw Error(std::string(path) + ": the component reads a key that it did not declare");
  return *found;
}

int Options::integer(std::string_view key) const { return static_cast<int>(real(key)); }

double Options::real(std::string_view key) const {
  const Config::Entry& found = entry(key);
  if (found.type != Config::Type::number) reject(key, "the key is not declared as a number");
  return parse_number(found.value).value_or(infinity);  // Only ".inf" does not parse.
}

bool Options::flag(std::string_view key) const { return text(key) == "true"; }

const std::string& Options::text(std::string_view key) const { return entry(key).value; }

std::vector<Config::Entry> Options::table(std::string_view key) const {
  const std::string prefix = section(key).prefix_;
  std::vector<Config::Entry> result;
  for (const Config::Entry& item : resolved().entries()) {
    if (item.key.starts_with(prefix)) result.emplace_back(item).key.erase(0, prefix.size());
  }
  return result;
}

Options Options::section(std::string_view key) const {
  Options nested = *this;
  nested.prefix_.reserve(prefix_.size() + key.size() + 1);
  nested.prefix_.append(key).push_back('.');
  return nested;
}

std::string Options::path(std::string_view key) const { return prefix_ + std::string(key); }

std::vector<std::string> Options::changed_keys() const {
  std::vector<std::string> keys = shared_->settings->changed();
  std::erase_if(keys, [&](const std::string& key) { return !key.starts_with(prefix_); });
  return keys;
}

const Registry::Entry& Options::chosen(std::string_view kind) const {
  fmt::memory_buffer key;
  key.append(kind);
  key.append(std::string_view(".type"));
  return *registry().find(kind, text({key.data(), key.size()}));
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

Resources& Options::resources() const { return *shared_->resources; }
const Registry& Options::registry() const { return *shared_->registry; }
const Config& Options::resolved() const { return shared_->settings->config(); }

}  // namespace reschur
