#include "lp/lp_tokens.hpp"

#include <algorithm>
#include <map>

#include "reschur/core/host/platform.hpp"
#include "reschur/core/text.hpp"

namespace reschur {
namespace {

constexpr std::string_view blanks = " \t\f\v";
constexpr std::string_view symbols = "+-*^:[]/";

/// The place of the ) that closes the ( at `open` within its word, or `open` if there is none.
std::size_t closing_parenthesis(std::string_view text, std::size_t open) {
  // No format allows a longer name, and the limit keeps a line of ( from taking quadratic time.
  const std::size_t end = std::min(text.size(), open + 255);
  int depth = 0;
  for (std::size_t k = open; k < end && !is_blank(text[k]) && text[k] != '\\'; ++k) {
    depth += text[k] == '(' ? 1 : text[k] == ')' ? -1 : 0;
    if (depth == 0) return k;
  }
  return open;
}

}  // namespace

std::string LpToken::describe() const {
  return kind == Kind::end ? "the end of the file" : quote(text);
}

const LpToken& LpTokens::peek(std::size_t ahead) {
  while (ahead_.size() <= ahead) ahead_.push_back(scan());
  return ahead_[ahead];
}

LpToken LpTokens::take() {
  peek();
  LpToken token = std::move(ahead_.front());
  ahead_.pop_front();
  return token;
}

LpToken LpTokens::scan() {
  LpToken token;
  for (;; token.starts_line = true) {
    rest_.remove_prefix(std::min(rest_.find_first_not_of(blanks), rest_.size()));
    if (!rest_.empty() && rest_[0] != '\\') break;
    const auto line = lines_.next();
    rest_ = line.value_or("");
    if (!line) return {.line = lines_.line_number()};
    if (opening_lines_ < 2) study_opening(trim(rest_));
  }
  token.line = lines_.line_number();
  if (const std::size_t length = numbered_name_length(); length > 0) {
    token.kind = LpToken::Kind::name;
    token.text = rest_.substr(0, length);
    rest_.remove_prefix(length);
    return token;
  }
  if (rest_.starts_with("->") || rest_.starts_with("<->")) {
    lines_.fail("indicator constraints are not supported");
  }
  std::size_t length = 1;
  if (const std::size_t run = std::min(rest_.find_first_not_of("<>="), rest_.size()); run > 0) {
    static const std::map<std::string_view, std::string> relations{
        {"<", "<"},  {"<=", "<"}, {"=<", "<"}, {">", ">"},
        {">=", ">"}, {"=>", ">"}, {"=", "="},  {"==", "="}};
    const auto found = relations.find(rest_.substr(0, length = run));
    if (found == relations.end()) lines_.fail("unknown relation " + quote(rest_.substr(0, run)));
    token.kind = LpToken::Kind::relation;
    token.text = found->second;
  } else if (is_digit(rest_[0]) || (rest_[0] == '.' && rest_.size() > 1 && is_digit(rest_[1]))) {
    scan_number(token);
    length = token.text.size();
  } else {
    const bool is_symbol = symbols.find(rest_[0]) != std::string_view::npos;
    token.kind = is_symbol ? LpToken::Kind::symbol : LpToken::Kind::name;
    token.text = rest_.substr(0, length = is_symbol ? 1 : name_length());
  }
  rest_.remove_prefix(length);
  return token;
}

void LpTokens::study_opening(std::string_view line) {
  if (line.starts_with('\\')) {
    if (opening_lines_ == 0 && tool_ == Tool::unknown)
      tool_ = tool_that_signs(trim(line.substr(1)));
  } else if (!line.empty()) {
    opens_like_linopy_ = ++opening_lines_ == 1 ? line == "min" || line == "max"
                                               : opens_like_linopy_ && line == "obj:";
  }
}

/// linopy makes names of coordinates, such as times, whatever characters they hold. It ends each
/// with # and a number, and puts blanks around it. 0 if no such name comes next.
std::size_t LpTokens::numbered_name_length() const {
  if (!opens_like_linopy_ || opening_lines_ < 2 || rest_[0] == '+' || rest_[0] == '-') return 0;
  constexpr std::size_t longest = 1024;
  std::string_view word = rest_.substr(0, longest);
  word = word.substr(0, std::ranges::find_if(word, is_blank) - word.begin());
  if (word.ends_with(':')) word.remove_suffix(1);
  const std::size_t mark = word.find_last_not_of("0123456789");
  return mark != std::string_view::npos && mark + 1 < word.size() && word[mark] == '#' ? word.size()
                                                                                       : 0;
}

void LpTokens::scan_number(LpToken& token) {
  double ignored = 0;
  const std::size_t length = platform::read_real(rest_, ignored).ptr - rest_.data();
  if (length < rest_.size() && (rest_[length] == ',' || rest_[length] == '.')) {
    lines_.fail(not_a_number(rest_.substr(0, rest_.find_first_not_of("0123456789,.", length))));
  }
  token.kind = LpToken::Kind::number;
  token.text = rest_.substr(0, length);
}

/// Brackets and parentheses that open inside a name, as in x[1,-2] or x(12:30), belong to it.
std::size_t LpTokens::name_length() const {
  int depth = 0;
  std::size_t length = 0;
  for (; length < rest_.size(); ++length) {
    const char letter = rest_[length];
    if (blanks.find(letter) != std::string_view::npos || letter == '\\') break;
    if (depth == 0 && std::string_view("+-*^:<>=]").find(letter) != std::string_view::npos) break;
    if (depth == 0 && letter == '(' && length > 0) length = closing_parenthesis(rest_, length);
    depth += letter == '[' ? 1 : letter == ']' ? -1 : 0;
  }
  if (depth > 0) lines_.fail("the bracket in " + quote(rest_.substr(0, length)) + " is not closed");
  for (const auto& [sign, name] : lp_typographic_signs) {
    if (rest_.substr(0, length).find(sign) != std::string_view::npos) {
      lines_.fail(quote(rest_.substr(0, length)) + " holds a typographic " + name +
                  "; write plain ASCII");
    }
  }
  return length;
}

LpSection lp_section(std::string_view keyword) {
  using enum LpSection;
  static const std::map<std::string, LpSection> sections{{"MIN", minimize},
                                                         {"MINIMIZE", minimize},
                                                         {"MINIMISE", minimize},
                                                         {"MINIMUM", minimize},
                                                         {"MAX", maximize},
                                                         {"MAXIMIZE", maximize},
                                                         {"MAXIMISE", maximize},
                                                         {"MAXIMUM", maximize},
                                                         {"ST", constraints},
                                                         {"ST.", constraints},
                                                         {"S.T.", constraints},
                                                         {"SUBJECT TO", constraints},
                                                         {"SUCH THAT", constraints},
                                                         {"BOUND", bounds},
                                                         {"BOUNDS", bounds},
                                                         {"GEN", integers},
                                                         {"GENERAL", integers},
                                                         {"GENERALS", integers},
                                                         {"INTEGER", integers},
                                                         {"INTEGERS", integers},
                                                         {"BIN", binaries},
                                                         {"BINARY", binaries},
                                                         {"BINARIES", binaries},
                                                         {"SEMI", semicontinuous},
                                                         {"SEMIS", semicontinuous},
                                                         {"SOS", sos},
                                                         {"LAZY CONSTRAINTS", unsupported},
                                                         {"USER CUTS", unsupported},
                                                         {"GENERAL CONSTRAINTS", unsupported},
                                                         {"PWLOBJ", unsupported},
                                                         {"END", end}};
  const auto found = sections.find(upper_case(keyword));
  return found == sections.end() ? none : found->second;
}

bool is_lp_special_number(std::string_view word) {
  return same_word(word, "inf") || same_word(word, "infinity") || same_word(word, "nan");
}

}  // namespace reschur
