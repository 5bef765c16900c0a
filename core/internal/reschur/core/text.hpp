#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace reschur {

inline bool is_blank(char letter) {
  return letter == ' ' || letter == '\t' || letter == '\f' || letter == '\v';
}
inline bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

/// Without the blanks at its ends.
inline std::string_view trim(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

/// The whole of `text` as a number, in any locale. Takes a leading + and Fortran's D exponent.
/// Magnitudes beyond a double become infinite or zero.
std::optional<double> parse_number(std::string_view text);

/// Why `text` is not a number, as the end of a message.
std::string not_a_number(std::string_view text);

/// Valid UTF-8. Text that is not is read as Latin-1, so that distinct names stay distinct.
std::string to_utf8(std::string_view text);

/// Safe for a terminal: valid UTF-8, with control characters written as \xNN.
std::string printable(std::string_view text);

/// Printable, in double quotes, and cut short if it is very long.
std::string quote(std::string_view text);

/// These change or ignore the case of ASCII letters only, whatever the locale.
std::string upper_case(std::string_view text);
bool same_word(std::string_view one, std::string_view other);
inline bool has_prefix(std::string_view text, std::string_view prefix) {
  return same_word(text.substr(0, prefix.size()), prefix);
}
/// If the key of a configuration is `path` itself, or is nested in it.
inline bool is_under(std::string_view key, std::string_view path) {
  return has_prefix(key, path) && (key.size() == path.size() || key[path.size()] == '.');
}

/// `; did you mean "rank"? (keys: rank, upper, lower)`, where `noun` is "keys".
std::string suggest(std::string_view given, const std::vector<std::string>& choices,
                    std::string_view noun);

}  // namespace reschur
