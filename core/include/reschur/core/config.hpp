#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace reschur {

/// Settings as the user gave them: values under dotted keys, such as "preconditioner.type".
/// They are checked when a solver is built from them. What is set later wins.
class Config {
 public:
  enum class Type { text, number, flag };

  struct Entry {
    std::string key;
    std::string value;
    /// Where it was written, for messages: "run.yaml:9:31".
    std::string origin;
    /// Known once the configuration is resolved.
    Type type = Type::text;
    /// It was written for a component whose type has since been replaced, so it is dropped if the
    /// new type has no such key.
    bool inherited = false;
  };

  /// A named starting point: "default", "paper" or "trilinos".
  static Config preset(std::string_view name);
  /// Plugins that the file names are relative to its folder.
  static Config from_file(const std::filesystem::path& path);
  /// `source` stands for the file name in messages.
  static Config from_yaml(const std::string& text, const std::string& source = "configuration");

  Config& set(const std::string& key, const std::string& value);
  Config& set(Entry entry);
  /// Takes "KEY=VALUE", where VALUE is YAML.
  Config& assign(const std::string& assignment);
  Config& merge(const Config& later);
  Config& add_plugin(const std::filesystem::path& library);

  /// Null if the key is not set.
  const Entry* find(std::string_view key) const;
  const std::vector<Entry>& entries() const { return entries_; }
  const std::vector<std::filesystem::path>& plugins() const { return plugins_; }
  std::string to_yaml() const;

 private:
  std::vector<Entry> entries_;
  std::vector<std::filesystem::path> plugins_;
};

}  // namespace reschur
