#include "reschur/core/config.hpp"

#include <algorithm>

#include "reschur/core/error.hpp"
#include "reschur/core/text.hpp"

namespace reschur {
namespace {

constexpr const char* paper_preset = R"(
ipm: {presolve: false}
krylov: {type: sqmr}
preconditioner:
  type: low_rank
  factorization: {type: cholmod}
  correction: woodbury
  update_rule: {type: ratio, rank: 50, upper: 10, lower: 0.1}
  refresh: {type: time, threshold: 0.9, max_updates: 5}
)";

constexpr const char* trilinos_preset = R"(
krylov: {type: belos, method: gmres}
preconditioner:
  type: low_rank
  factorization: {type: cholmod}
  update_rule: {type: ratio}
  refresh: {type: cost}
)";

auto has_key(std::string_view key) {
  return [key](const Config::Entry& entry) { return same_word(entry.key, key); };
}

bool is_type(const Config::Entry& entry) { return upper_case(entry.key).ends_with(".TYPE"); }

}  // namespace

Config Config::preset(std::string_view name) {
  if (same_word(name, "default")) return {};
  if (same_word(name, "paper")) return from_yaml(paper_preset, "preset paper");
  if (same_word(name, "trilinos")) return from_yaml(trilinos_preset, "preset trilinos");
  throw Error("unknown preset " + quote(name) +
              suggest(name, {"default", "paper", "trilinos"}, "presets"));
}

Config& Config::set(const std::string& key, const std::string& value) {
  return set(Entry{key, value});
}

Config& Config::set(Entry entry) {
  const auto earlier = std::ranges::find_if(entries_, has_key(entry.key));
  if (earlier == entries_.end()) {
    entries_.push_back(std::move(entry));
    return *this;
  }
  if (is_type(entry) && !same_word(entry.value, earlier->value)) {
    const std::string component = entry.key.substr(0, entry.key.rfind('.') + 1);
    for (Entry& other : entries_) other.inherited |= has_prefix(other.key, component);
  }
  *earlier = std::move(entry);
  return *this;
}

Config& Config::merge(const Config& later) {
  // Outer types go first, so that none of `later`'s own keys counts as inherited.
  std::vector<Entry> ordered = later.entries_;
  std::ranges::stable_sort(ordered, {}, [](const Entry& entry) {
    return is_type(entry) ? entry.key.size() : std::string::npos;
  });
  for (Entry& entry : ordered) set(std::move(entry));
  for (const auto& library : later.plugins_) add_plugin(library);
  return *this;
}

Config& Config::add_plugin(const std::filesystem::path& library) {
  if (library.empty()) throw Error("a plugin's file name is empty");
  const auto path = std::filesystem::absolute(library).lexically_normal();
  if (std::ranges::find(plugins_, path) == plugins_.end()) plugins_.push_back(path);
  return *this;
}

const Config::Entry* Config::find(std::string_view key) const {
  const auto found = std::ranges::find_if(entries_, has_key(key));
  return found == entries_.end() ? nullptr : &*found;
}

}  // namespace reschur
