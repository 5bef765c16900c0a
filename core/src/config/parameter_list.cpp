#include "reschur/core/parameter_list.hpp"

#include <cmath>
#include <limits>
#include <sstream>

#include "reschur/core/error.hpp"
#include "reschur/core/text.hpp"

namespace reschur {
namespace {

bool is_flag(const std::string& text) {
  return same_word(text, "true") || same_word(text, "false");
}

bool is_int(double number) {
  return number == std::floor(number) && std::abs(number) <= std::numeric_limits<int>::max();
}

Teuchos::ParameterEntry guess_type(const std::string& text) {
  using Entry = Teuchos::ParameterEntry;
  const std::optional<double> number = parse_number(text);
  if (!number) return is_flag(text) ? Entry(false) : Entry(text);
  return is_int(*number) && text.find_first_of(".eE") == std::string::npos ? Entry(0) : Entry(0.0);
}

Teuchos::ParameterEntry typed_like(const Teuchos::ParameterEntry& example,
                                   const std::string& text) {
  using Entry = Teuchos::ParameterEntry;
  if (example.isList()) throw Error("expected keys with values");
  if (example.isType<std::string>()) return Entry(text);
  if (example.isType<bool>()) {
    if (!is_flag(text)) throw Error("expected true or false");
    return Entry(same_word(text, "true"));
  }
  const std::optional<double> number = parse_number(text);
  if (!number) throw Error(not_a_number(text));
  if (example.isType<double>()) return Entry(*number);
  if (!is_int(*number)) throw Error(quote(text) + " is not a whole number");
  return Entry(static_cast<int>(*number));
}

}  // namespace

void set_parameter(const Config::Entry& entry, const Teuchos::ParameterList& valid,
                   Teuchos::ParameterList& list) {
  const std::string outermost = entry.key.substr(0, entry.key.find('.'));
  if (!valid.isParameter(outermost)) {
    std::vector<std::string> names;
    for (const auto& parameter : valid) names.push_back(parameter.first);
    const std::string hint = suggest(outermost, names, "keys");
    // MueLu has hundreds.
    constexpr std::size_t most_listed = 40;
    throw Error("unknown key" +
                (names.size() > most_listed ? hint.substr(0, hint.find(" (keys")) : hint));
  }
  if (outermost != entry.key && !valid.isSublist(outermost))
    throw Error(quote(outermost) + " has a value, and no keys");
  Teuchos::ParameterList* inner = &list;
  std::string name = entry.key;
  for (std::size_t dot = 0; (dot = name.find('.')) != std::string::npos; name.erase(0, dot + 1))
    inner = &inner->sublist(name.substr(0, dot));
  inner->setEntry(
      name, typed_like(valid.isParameter(name) ? valid.getEntry(name) : guess_type(entry.value),
                       entry.value));
}

std::string cause_of(const std::exception& error) {
  constexpr std::size_t longest = 400;
  std::string text = error.what();
  if (const std::size_t test = text.find("Throw test that"); test != std::string::npos)
    text.erase(0, text.find('\n', test));
  std::istringstream words(text);
  std::string cause;
  for (std::string word; cause.size() < longest && words >> word;)
    cause += (cause.empty() ? "" : " ") + word;
  return printable(cause) + (cause.size() < longest ? "" : " ...");
}

}  // namespace reschur
