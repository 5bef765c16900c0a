#pragma once

#include <limits>
#include <string>
#include <vector>

namespace reschur {

/// One key that a component accepts, with its default and its valid values.
struct Option {
  enum class Type { integer, real, flag, text, component, section, table };

  /// The valid numbers, ends included.
  struct Range {
    double min = -std::numeric_limits<double>::infinity();
    double max = std::numeric_limits<double>::infinity();
  };

  static Option integer(std::string name, int value, Range range, std::string description);
  static Option real(std::string name, double value, Range range, std::string description);
  static Option flag(std::string name, bool value, std::string description);
  /// One of `choices`, the first by default.
  static Option choice(std::string name, std::vector<std::string> choices, std::string description);
  static Option text(std::string name, std::string value, std::string description);
  /// A nested component of the kind `name`, chosen by its key "type". On several ranks its default
  /// is `distributed_type`, if that is given.
  static Option component(std::string name, std::string type, std::string description,
                          std::string distributed_type = {});
  static Option section(std::string name, std::vector<Option> options, std::string description);
  /// Any keys, passed on unchecked.
  static Option table(std::string name, std::string description);

  std::string name;
  Type type = Type::text;
  std::string description;
  std::string default_value;
  std::string distributed_default;
  Range range;
  std::vector<std::string> choices;
  std::vector<Option> children;
};

}  // namespace reschur
