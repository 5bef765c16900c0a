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
    if (entry.kind != Strategy::kind) continue;
    all.push_back(&entry);
  }
  const auto find = [&](const std::string& name) {
    return std::ranges::find_if(all, [&](auto* entry) { return same_word(entry->name, name); });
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
    std::erase_if(all, [](auto* entry) { return absence_of(*entry) != nullptr; });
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

Options options_for(const Registry::Entry& entry, const Options& options,
                    const std::vector<Config::Entry>& all_settings) {
  const auto prefix = [&] { return "preconditioner.settings." + entry.name; };
  Config settings;
  for (Config::Entry setting : all_settings) {
    if (!same_word(setting.key.substr(0, setting.key.find('.')), entry.name)) continue;
    setting.key = prefix() + setting.key.substr(entry.name.size());
    settings.set(std::move(setting));
  }
  static const std::vector<Option> own = auto_options();
  const auto is_own = [&](const std::string& name, Option::Type type) {
    return std::ranges::any_of(own,
                               [&](auto& key) { return key.name == name && key.type == type; });
  };
  if (settings.entries().empty()) {
    if (is_own(entry.name, Option::Type::section)) return options.section(entry.name);
    if (std::ranges::all_of(entry.options, [&](auto& key) { return is_own(key.name, key.type); })) {
      return options;
    }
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

std::vector<Option> auto_options() {
  std::vector<Option> options = low_rank_options("ldl", "leverage", true);
  options.push_back(Option::section("inexact", seed_options("incomplete", "incomplete"),
                                    "For the iterations that use an incomplete factor"));
  options.push_back(
      Option::section("control", product_seed_options(), "For those that use the product form"));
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
    candidates.push_back({entry->name, build(*entry, options_for(*entry, options, settings))});
  }
  return candidates;
}

}  // namespace reschur
