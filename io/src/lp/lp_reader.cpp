#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <optional>

#include "lp/lp_tokens.hpp"
#include "models/model_builder.hpp"
#include "reschur/core/text.hpp"

namespace reschur {
namespace {

using Kind = LpToken::Kind;

class LpReader {
 public:
  LpReader(LineReader& lines, const ReadOptions& options)
      : lines_(lines), tokens_(lines), builder_(lines, options) {}

  Problem read() {
    const LpSection sense = upcoming().section;
    if (sense != LpSection::minimize && sense != LpSection::maximize)
      expected("Minimize or Maximize");
    builder_.problem.sense = sense == LpSection::maximize ? Sense::maximize : Sense::minimize;
    take_keyword();
    take_label();
    builder_.problem.constant = read_expression(-1);
    while (read_section()) {
    }
    if (tokens_.peek().kind != Kind::end) fail("there is data after End");
    finish_bounds();
    name_rows();
    return builder_.finish();
  }

 private:
  struct Keyword {
    LpSection section = LpSection::none;
    int words = 0;
  };

  [[noreturn]] void fail(const std::string& cause) { lines_.fail(cause, tokens_.peek().line); }
  [[noreturn]] void expected(const std::string& what) {
    fail("expected " + what + ", not " + tokens_.peek().describe());
  }

  /// A word is a name, not a keyword, if it labels a row or is compared with something on its line.
  Keyword upcoming() {
    if (tokens_.peek().kind != Kind::name) return {};
    const std::string& word = tokens_.peek().text;
    const LpToken& next = tokens_.peek(1);
    if (next.kind == Kind::name && !next.starts_line) {
      if (const auto two = lp_section(word + " " + next.text); two != LpSection::none)
        return {two, 2};
      if (same_word(next.text, "free")) return {};
    }
    const LpSection section = lp_section(word);
    const bool opens_file = !started_ && section != LpSection::none;
    if (!opens_file && !next.starts_line && (next.is(':') || next.kind == Kind::relation))
      return {};
    const bool hyphenated = section == LpSection::semicontinuous && next.is('-');
    return {section, hyphenated ? 3 : 1};
  }

  void take_keyword() {
    for (int words = upcoming().words; words > 0; --words) tokens_.take();
    started_ = true;
    if (tokens_.peek().is(':')) tokens_.take();
  }

  bool in_section() {
    return tokens_.peek().kind != Kind::end && upcoming().section == LpSection::none;
  }

  /// False after End.
  bool read_section() {
    const LpSection section = upcoming().section;
    if (tokens_.peek().kind == Kind::end) fail("the file ends before End, so it may be cut short");
    if (section == LpSection::none) expected("+, - or a section such as Subject To");
    if (section == LpSection::minimize || section == LpSection::maximize)
      fail("a second objective");
    if (section == LpSection::unsupported)
      fail("the section " + tokens_.peek().describe() + " is not supported");
    take_keyword();
    while (section != LpSection::end && in_section()) {
      if (section == LpSection::sos) fail("SOS constraints are not supported");
      if (section == LpSection::constraints) {
        read_constraint();
      } else if (section == LpSection::bounds) {
        read_bound();
      } else {
        const Index j = take_variable();
        builder_.relax(j, section == LpSection::semicontinuous ? "semi-continuous" : "integer");
        if (section != LpSection::integers) relaxed_.emplace_back(j, section);
      }
    }
    return section != LpSection::end;
  }

  std::string take_label() {
    const Kind kind = tokens_.peek().kind;
    if ((kind != Kind::name && kind != Kind::number) || !tokens_.peek(1).is(':')) return "";
    std::string label = tokens_.take().text;
    tokens_.take();
    if (tokens_.peek().is(':') || (tokens_.peek(1).is(':') && tokens_.peek(2).is(':'))) {
      fail("SOS constraints are not supported");
    }
    return label;
  }

  /// 0 if there is no sign.
  double take_signs() {
    double sign = 0;
    while (tokens_.peek().is('+') || tokens_.peek().is('-')) {
      sign = (sign == 0 ? 1 : sign) * (tokens_.take().is('-') ? -1 : 1);
    }
    return sign;
  }

  static bool is_number(const LpToken& token) {
    return token.kind == Kind::number ||
           (token.kind == Kind::name && is_lp_special_number(token.text));
  }

  double take_number() {
    if (!is_number(tokens_.peek())) expected("a number");
    return parse_number(tokens_.take().text).value_or(0);
  }

  double take_bound() {
    const double sign = take_signs();
    return builder_.bound(sign < 0 ? 0 - take_number() : take_number());
  }

  Index take_variable() {
    if (tokens_.peek().kind != Kind::name || is_number(tokens_.peek())) expected("a variable");
    return builder_.column(tokens_.take().text);
  }

  /// The coefficient of a term, with a * after it. Empty if there is none.
  std::optional<double> take_coefficient(double limit = infinite_bound) {
    if (!is_number(tokens_.peek())) return std::nullopt;
    const double value = take_number();
    if (!(value < limit)) builder_.coefficient(value);
    if (tokens_.peek().is('*') && tokens_.peek(1).kind == Kind::name) tokens_.take();
    return value;
  }

  /// Adds the terms to a row, or to the objective for −1. Returns the sum of the constants.
  double read_expression(Index row) {
    double constant = 0;
    for (bool first = true;; first = false) {
      double sign = take_signs();
      if (sign == 0 && (!first || !starts_term())) return constant;
      if (sign == 0) sign = 1;
      const auto coefficient = take_coefficient();
      const double value = sign * coefficient.value_or(1);
      if (tokens_.peek().is('[')) {
        if (row >= 0) fail("quadratic constraints are not supported");
        read_quadratic(value);
      } else if (coefficient && !continues_term()) {
        constant += value;
      } else {
        add_term(row, take_variable(), value);
      }
    }
  }

  /// A keyword in the middle of a line, with a sign after it, is a variable.
  bool starts_term() {
    const LpToken& token = tokens_.peek();
    if (token.kind == Kind::relation) return false;
    if (in_section()) return true;
    const LpToken& next = tokens_.peek(1);
    return !token.starts_line && !next.starts_line && (next.is('+') || next.is('-'));
  }

  /// After a number: a keyword on the next line ends a constant; on the same line it is a variable.
  bool continues_term() {
    const LpToken& next = tokens_.peek();
    return next.kind == Kind::name && (!next.starts_line || upcoming().section == LpSection::none);
  }

  void add_term(Index row, Index j, double value) {
    if (tokens_.peek().is('^') || tokens_.peek().is('*')) {
      fail(row < 0 ? "quadratic terms belong in brackets, as in [ x^2 + 2 x * y ] / 2"
                   : "quadratic constraints are not supported");
    }
    if (row < 0) builder_.problem.c[j] += value;
    if (row >= 0) builder_.constraints.push_back({j, row, value});
  }

  void read_quadratic(double factor) {
    std::vector<Triplet> terms;
    for (tokens_.take(); !tokens_.peek().is(']');) {
      const double sign = take_signs();
      if (sign == 0 && !terms.empty()) expected("+, - or ]");
      const double value = (sign < 0 ? -1 : 1) * take_coefficient(2 * infinite_bound).value_or(1);
      const Index first = take_variable();
      if (!tokens_.peek().is('^') && !tokens_.peek().is('*')) expected("^2, or * and a variable");
      const bool squared = tokens_.take().is('^');
      if (squared && take_number() != 2) fail("the only power allowed is 2");
      terms.push_back({first, squared ? first : take_variable(), value});
    }
    tokens_.take();
    if (tokens_.peek().is('/')) {
      tokens_.take();
      if (take_number() != 2) fail("the only divisor allowed after ] is 2");
    } else {
      factor *= 2;
      builder_.warn("half", "the brackets have no / 2 after them, so their terms count in full");
    }
    for (const auto [i, j, value] : terms) {
      builder_.hessian.push_back({i, j, factor * (i == j ? value : value / 2)});
      if (i != j) builder_.hessian.push_back({j, i, factor * value / 2});
    }
  }

  /// A relation and a number, as they would follow a variable or an expression.
  struct Limit {
    char relation;
    double value;
    void apply(double& lower, double& upper) const {
      if (relation != '<') lower = value;
      if (relation != '>') upper = value;
    }
  };

  /// "3 <=" before a variable or an expression, turned round to follow it.
  std::optional<Limit> take_left_limit() {
    std::size_t ahead = 0;
    while (ahead < 4 && (tokens_.peek(ahead).is('+') || tokens_.peek(ahead).is('-'))) ++ahead;
    if (!is_number(tokens_.peek(ahead)) || tokens_.peek(ahead + 1).kind != Kind::relation)
      return std::nullopt;
    const double value = take_bound();
    const char relation = tokens_.take().text[0];
    return Limit{relation == '<' ? '>' : relation == '>' ? '<' : '=', value};
  }

  std::optional<Limit> take_right_limit(const std::optional<Limit>& left) {
    if (tokens_.peek().kind != Kind::relation) {
      if (!left) expected("+, -, <=, >= or =");
      return std::nullopt;
    }
    const char relation = tokens_.peek().text[0];
    if (left && (relation == left->relation || relation == '=' || left->relation == '=')) {
      fail("two limits must both use <=, or both >=");
    }
    tokens_.take();
    return Limit{relation, take_bound()};
  }

  /// Without this, "x >= 2 y" would pass as "x >= 2" and the start of another row.
  void require_line_end() {
    const LpToken& next = tokens_.peek();
    if (!next.starts_line && in_section() && !tokens_.peek(1).is(':')) {
      fail("expected the end of the line, not " + next.describe() +
           "; only a number may follow a relation");
    }
  }

  void read_constraint() {
    Problem& problem = builder_.problem;
    const long long line = tokens_.peek().line;
    const std::string label = take_label();
    if (!label.empty()) {
      if (labels_.find(label) >= 0) lines_.fail("row " + quote(label) + " is declared twice", line);
      labels_.add(label);
    }
    const auto left = take_left_limit();
    const double constant = builder_.coefficient(read_expression(problem.rows()));
    const auto right = take_right_limit(left);
    require_line_end();
    double lower = -infinity;
    double upper = infinity;
    if (left) left->apply(lower, upper);
    if (right) right->apply(lower, upper);
    problem.row_lower.push_back(builder_.bound(lower - constant));
    problem.row_upper.push_back(builder_.bound(upper - constant));
    builder_.require_reachable(problem.row_lower.back(), problem.row_upper.back(), "row", label,
                               line);
    problem.row_names.push_back(label);
  }

  void read_bound() {
    const long long line = tokens_.peek().line;
    const auto left = take_left_limit();
    const Index j = take_variable();
    double& lower = builder_.problem.lower[j];
    double& upper = builder_.problem.upper[j];
    upper_only_.resize(builder_.columns().size());
    const bool had_lower = upper_only_[j] < 0;
    bool sets_lower = true;
    if (!left && tokens_.peek().kind == Kind::name && same_word(tokens_.peek().text, "free")) {
      tokens_.take();
      lower = -infinity;
      if (tokens_.tool() == Tool::coin && upper_only_[j] > 0) {
        builder_.warn("coin",
                      "COIN-OR wrote this file, so \"free\" keeps the upper bound of variable " +
                          quote(builder_.columns()[j]),
                      line);
      } else {
        upper = infinity;
      }
    } else if (!left && tokens_.tool() == Tool::or_tools && tokens_.peek().starts_line) {
      sets_lower = false;  // Older versions write a free variable as its bare name.
    } else {
      if (!left && tokens_.peek().kind != Kind::relation) expected("<=, >=, = or free");
      const auto right = take_right_limit(left);
      if (left) left->apply(lower, upper);
      if (right) right->apply(lower, upper);
      sets_lower = (left && left->relation != '<') || (right && right->relation != '<');
    }
    require_line_end();
    upper_only_[j] = had_lower || sets_lower ? -1 : line;
    builder_.require_reachable(lower, upper, "variable", builder_.columns()[j], line);
  }

  void finish_bounds() {
    Problem& problem = builder_.problem;
    for (Index j = 0; j < std::ssize(upper_only_); ++j) {
      if (upper_only_[j] <= 0) continue;
      if (tokens_.tool() == Tool::or_tools) {
        problem.lower[j] = -infinity;
        builder_.warn("or-tools",
                      "OR-Tools wrote this file, so the missing lower bound of variable " +
                          quote(builder_.columns()[j]) + " is -infinity, not 0",
                      upper_only_[j]);
      } else if (problem.upper[j] < 0) {
        builder_.warn("negative",
                      "variable " + quote(builder_.columns()[j]) +
                          " has a negative upper bound, and its lower bound is still 0",
                      upper_only_[j]);
      }
    }
    for (const auto& [j, section] : relaxed_) {
      const bool binary = section == LpSection::binaries;
      problem.lower[j] = binary ? std::max(problem.lower[j], 0.0) : std::min(problem.lower[j], 0.0);
      problem.upper[j] = binary ? std::min(problem.upper[j], 1.0) : std::max(problem.upper[j], 0.0);
    }
  }

  void name_rows() {
    std::vector<std::string>& names = builder_.problem.row_names;
    for (std::size_t i = 0; i < names.size(); ++i) {
      if (!names[i].empty()) continue;
      names[i] = fmt::format("c{}", i + 1);
      while (labels_.find(names[i]) >= 0) names[i] += '_';
    }
  }

  LineReader& lines_;
  LpTokens tokens_;
  ModelBuilder builder_;
  NameTable labels_;
  bool started_ = false;
  /// For each variable: the line of its bound if that gives no lower one, −1 if it does, or 0.
  std::vector<long long> upper_only_;
  std::vector<std::pair<Index, LpSection>> relaxed_;
};

}  // namespace

Problem read_lp(LineReader& lines, const ReadOptions& options) {
  return LpReader(lines, options).read();
}

}  // namespace reschur
