#include "selection/candidates.hpp"

#include <algorithm>
#include <sstream>

#include "parts.hpp"
#include "reschur/core/builtins.hpp"
#include "reschur/core/error.hpp"
#include "reschur/core/text.hpp"

namespace reschur {
namespace {

/// The strategies that the key "candidates" lists, or all.
std::vector<const Registry::Entry*> listed_strategies(const Options& options,
                                                      const std::vector<Config::Entry>& settings) {
  std::vector<const Registry::Entry*> all;
  for (const Registry::Entry& entry : options.registry().entries()) {
    if (entry.kind == Strategy::kind) all.push_back(&entry);
  }
  const auto find = [&](const std::string& name) {
    const auto named = [&](std::string_view word) {
      return std::ranges::find_if(all, [&](auto* entry) { return same_word(entry->name, word); });
    };
    return named(name) != all.end() ? named(name) : named(without_builtin_prefix(name));
  };
  const auto unknown = [&](const std::string& name) {
    std::vector<std::string> names(all.size());
    std::ranges::transform(all, names.begin(), &Registry::Entry::name);
    return "unknown strategy " + quote(name) + suggest(name, names, "strategies");
  };
  for (const Config::Entry& setting : settings) {
    const std::string name = setting.key.substr(0, setting.key.find('.'));
    if (find(name) == all.end()) options.reject("settings." + setting.key, unknown(name));
  }
  if (same_word(options.text("candidates"), "all")) {
    std::erase_if(all, [](auto* entry) { return !missing_library(*entry).empty(); });
    return all;
  }

  std::string text = options.text("candidates");
  std::ranges::replace(text, ',', ' ');
  std::istringstream words(text);
  std::vector<const Registry::Entry*> listed;
  for (std::string name; words >> name;) {
    if (find(name) == all.end()) options.reject("candidates", unknown(name));
    if (std::ranges::find(listed, *find(name)) == listed.end()) listed.push_back(*find(name));
  }
  if (listed.empty()) options.reject("candidates", "the list is empty");
  return listed;
}

bool are_among(const std::vector<Option>& keys, const std::vector<Option>& others) {
  return std::ranges::all_of(keys, [&](const Option& key) {
    return std::ranges::any_of(others, [&](const Option& other) {
      return key.name == other.name && key.type == other.type &&
             are_among(key.children, other.children);
    });
  });
}

Options options_for(const Registry::Entry& entry, const Options& options,
                    const std::vector<Config::Entry>& all_settings) {
  const auto prefix = [&] { return "preconditioner.settings." + entry.name; };
  Config settings;
  for (Config::Entry setting : all_settings) {
    if (!same_word(setting.key.substr(0, setting.key.find('.')), entry.name)) continue;
    setting.key = prefix() + setting.key.substr(entry.name.size());
    settings.set(std::move(setting));
  }
  if (settings.entries().empty()) {
    static const std::vector<Option> shared = shared_options();
    const auto own = std::ranges::find(shared, without_builtin_prefix(entry.name), &Option::name);
    if (own != shared.end() && are_among(entry.options, own->children))
      return options.section(own->name);
    if (are_among(entry.options, shared)) return options;
  }
  Option schema = Option::section(entry.name, entry.options, "");
  for (const char* outer : {"settings", "preconditioner"})
    schema = Option::section(outer, {schema}, "");
  return options.derive(settings, {schema}).section(prefix());
}

std::unique_ptr<Strategy> build(const Registry::Entry& entry, const Options& options) {
  try {
    return std::unique_ptr<Strategy>(static_cast<Strategy*>(entry.factory(options).release()));
  } catch (const std::exception& error) {
    if (entry.plugin.empty()) throw;
    throw Error("strategy " + quote(entry.name) + " of plugin " + printable(entry.plugin) + ": " +
                printable(error.what()));
  }
}

}  // namespace

bool Candidate::has_used(const std::string& key) const {
  const auto covers = [&](const std::string& path) { return is_under(key, path); };
  return was_chosen && std::ranges::none_of(strategy->idle_keys(), covers) &&
         std::ranges::any_of(entry->options,
                             [&](const Option& own) { return covers(options.path(own.name)); });
}

std::vector<Option> auto_options() {
  std::vector<Option> options = shared_options();
  options.push_back(Option::text("candidates", "all", "The strategies to choose among"));
  options.push_back(Option::table("settings", "Keys for single strategies, under their names"));
  return options;
}

std::vector<Candidate> make_candidates(const Options& options) {
  std::vector<Candidate> candidates;
  const std::vector<Config::Entry> settings = options.table("settings");
  const std::vector<const Registry::Entry*> listed = listed_strategies(options, settings);
  candidates.reserve(listed.size());
  for (const Registry::Entry* entry : listed) {
    Options own = options_for(*entry, options, settings);
    std::unique_ptr<Strategy> strategy = build(*entry, own);
    candidates.push_back({entry, std::move(own), std::move(strategy)});
  }
  return candidates;
}

}  // namespace reschur
