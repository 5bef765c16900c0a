#include "reschur/core/text.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <boost/locale/utf.hpp>
#include <limits>
#include <numeric>

#include "reschur/core/host/platform.hpp"

namespace reschur {
namespace {

char to_upper(char letter) {
  return letter >= 'a' && letter <= 'z' ? static_cast<char>(letter - 'a' + 'A') : letter;
}

std::size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<std::size_t> row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : from) {
    std::size_t diagonal = row[0]++;
    for (std::size_t k = 1; k < row.size(); ++k) {
      const std::size_t replaced = diagonal + (letter == to[k - 1] ? 0 : 1);
      diagonal = row[k];
      row[k] = std::min({replaced, row[k] + 1, row[k - 1] + 1});
    }
  }
  return row.back();
}

bool is_utf8(std::string_view text) {
  namespace utf = boost::locale::utf;
  for (const auto* next = text.begin(); next != text.end();) {
    const utf::code_point point = utf::utf_traits<char>::decode(next, text.end());
    if (point == utf::illegal || point == utf::incomplete) return false;
  }
  return true;
}

/// The limit of a well-formed number that a double cannot hold.
double saturate(std::string_view text) {
  const std::size_t exponent = text.find_first_of("eE");
  const bool tiny = exponent != std::string_view::npos
                        ? text[exponent + 1] == '-'
                        : text.find('.') < text.find_first_of("123456789");
  const double magnitude = tiny ? 0 : std::numeric_limits<double>::infinity();
  return text.front() == '-' ? -magnitude : magnitude;
}

}  // namespace

std::optional<double> parse_number(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  double value = 0;
  const auto [stop, error] = platform::read_real(text, value);
  if (error == std::errc::invalid_argument) return std::nullopt;
  if (stop == text.end()) return error == std::errc() ? value : saturate(text);
  if (*stop != 'D' && *stop != 'd') return std::nullopt;
  std::string respelled(text);
  respelled[stop - text.begin()] = 'e';
  return parse_number(respelled);
}

std::string not_a_number(std::string_view text) {
  std::string with_point(text);
  std::ranges::replace(with_point, ',', '.');
  const bool comma = with_point != text && parse_number(with_point);
  return quote(text) + " is not a number" +
         (comma ? "; write a decimal point, not a decimal comma, and no thousands separator" : "");
}

std::string to_utf8(std::string_view text) {
  if (is_utf8(text)) return std::string(text);
  std::string result;
  for (const unsigned char byte : text) {
    boost::locale::utf::utf_traits<char>::encode(byte, std::back_inserter(result));
  }
  return result;
}

std::string printable(std::string_view text) {
  const std::string valid = to_utf8(text);
  std::string result;
  for (std::size_t k = 0; k < valid.size(); ++k) {
    const auto byte = static_cast<unsigned char>(valid[k]);
    // U+0080 to U+009F are control characters too.
    if (byte == 0xC2 && static_cast<unsigned char>(valid[k + 1]) < 0xA0) {
      result += fmt::format("\\x{:02x}", static_cast<unsigned char>(valid[++k]));
    } else if (byte < 0x20 || byte == 0x7F) {
      result += fmt::format("\\x{:02x}", byte);
    } else {
      result += valid[k];
    }
  }
  return result;
}

std::string quote(std::string_view text) {
  constexpr std::size_t longest = 100;  // About a line: a damaged file can have any length of word.
  const std::string valid = to_utf8(text);
  if (valid.size() <= longest) return '"' + printable(valid) + '"';
  std::size_t cut = longest;
  while ((valid[cut] & 0xC0) == 0x80) --cut;
  return '"' + printable(valid.substr(0, cut)) + "...\"";
}

std::string upper_case(std::string_view text) {
  std::string result(text);
  std::ranges::transform(result, result.begin(), to_upper);
  return result;
}

bool same_word(std::string_view one, std::string_view other) {
  return std::ranges::equal(one, other, {}, to_upper, to_upper);
}

std::string suggest(std::string_view given, const std::vector<std::string>& choices,
                    std::string_view noun) {
  if (choices.empty()) return fmt::format(" (there are no {} here)", noun);
  const auto distance = [&](const std::string& choice) {
    return edit_distance(upper_case(given), upper_case(choice));
  };
  const std::string& nearest = *std::ranges::min_element(choices, {}, distance);
  // Two edits cover swapped letters. A long word may have more, while most of it still agrees.
  constexpr std::size_t usual_edits = 2;
  constexpr std::size_t letters_per_edit = 3;
  const std::string guess =
      distance(nearest) <= std::max(usual_edits, nearest.size() / letters_per_edit)
          ? fmt::format("; did you mean \"{}\"?", nearest)
          : "";
  return fmt::format("{} ({}: {})", guess, noun, fmt::join(choices, ", "));
}

}  // namespace reschur
