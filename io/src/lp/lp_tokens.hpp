#pragma once

#include <array>
#include <deque>
#include <string>
#include <string_view>

#include "models/tools.hpp"
#include "reschur/core/line_reader.hpp"

namespace reschur {

struct LpToken {
  enum class Kind { name, number, relation, symbol, end };

  bool is(char symbol) const { return kind == Kind::symbol && text[0] == symbol; }
  /// For messages.
  std::string describe() const;

  Kind kind = Kind::end;
  /// A relation is "<", ">" or "=", however it was spelled.
  std::string text;
  long long line = 0;
  bool starts_line = false;
};

/// The words of an LP file, without its comments.
class LpTokens {
 public:
  explicit LpTokens(LineReader& lines) : lines_(lines) {}

  const LpToken& peek(std::size_t ahead = 0);
  LpToken take();
  /// Known once a token has been seen.
  Tool tool() const { return tool_; }

 private:
  LpToken scan();
  void study_opening(std::string_view line);
  std::size_t numbered_name_length() const;
  void scan_number(LpToken& token);
  std::size_t name_length() const;

  LineReader& lines_;
  std::string_view rest_;
  std::deque<LpToken> ahead_;
  Tool tool_ = Tool::unknown;
  /// Counts the first two lines that are neither blank nor comments.
  int opening_lines_ = 0;
  bool opens_like_linopy_ = false;
};

enum class LpSection {
  none,
  minimize,
  maximize,
  constraints,
  bounds,
  integers,
  binaries,
  semicontinuous,
  sos,
  unsupported,
  end
};

/// The section that a keyword of one word, or of two with a space between, opens.
LpSection lp_section(std::string_view keyword);

struct TypographicSign {
  std::string_view text;
  const char* name;
};

/// These come from word processors. They are refused, as they would pass for part of a name.
inline constexpr std::array<TypographicSign, 4> lp_typographic_signs{{{"\u2212", "minus sign"},
                                                                      {"\u2013", "dash"},
                                                                      {"\u00A0", "no-break space"},
                                                                      {"\u00B2", "superscript"}}};

/// Infinity or NaN by name.
bool is_lp_special_number(std::string_view word);

}  // namespace reschur
