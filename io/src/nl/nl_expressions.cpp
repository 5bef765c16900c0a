// The operators' numbers are those of D. M. Gay's report "Writing .nl Files".

#include "nl/nl_expressions.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>

#include "reschur/core/text.hpp"

namespace reschur {
namespace {

enum Opcode {
  op_plus = 0,
  op_minus = 1,
  op_times = 2,
  op_over = 3,
  op_power = 5,
  op_negation = 16,
  op_sum = 54,
  op_piecewise = 64,
  op_constant_power = 76,
  op_square = 77,
};

constexpr long long listed_operands = -1;

/// 0 for a number that is no operator's.
long long operands_of(long long code) {
  const auto within = [code](int first, int last) { return code >= first && code <= last; };
  if (within(13, 16) || code == 34 || within(37, 47) || within(49, 53) || code == op_square)
    return 1;
  if (within(0, 6) || within(20, 24) || within(28, 30) || code == 48 || within(55, 58) ||
      within(62, 63) || within(66, 69) || code == 73 || code == op_constant_power || code == 78) {
    return 2;
  }
  if (code == 35 || code == 65 || code == 72) return 3;
  const bool has_list = within(11, 12) || code == op_sum || within(59, 61) ||
                        code == op_piecewise || within(70, 71) || within(74, 75);
  return has_list ? listed_operands : 0;
}

Polynomial flawed(std::string flaw) { return {{}, std::move(flaw)}; }

Polynomial using_operator(long long code) {
  static const std::map<long long, const char*> names{
      {11, "min"},  {12, "max"},   {13, "floor"},
      {14, "ceil"}, {15, "abs"},   {35, "if"},
      {37, "tanh"}, {38, "tan"},   {39, "sqrt"},
      {41, "sin"},  {42, "log10"}, {43, "log"},
      {44, "exp"},  {46, "cos"},   {op_piecewise, "a piecewise linear term"}};
  const auto found = names.find(code);
  return flawed(found != names.end() ? fmt::format("uses {}", found->second)
                                     : fmt::format("uses the operator o{}", code));
}

Polynomial constant_of(double value) { return {{{-1, -1, value}}}; }

/// Of one that has been collected, and has degree 0.
double value_of(const Polynomial& constant) {
  return constant.terms.empty() ? 0 : constant.terms[0].value;
}

Polynomial times(Polynomial sum, double factor) {
  for (Triplet& term : sum.terms) term.value *= factor;
  return sum;
}

/// The shorter is added to the longer, so that a long chain of additions takes linear time.
Polynomial sum_of(std::span<Polynomial> parts) {
  if (parts.empty()) return {};
  std::swap(parts[0],
            *std::ranges::max_element(parts, {}, [](auto& part) { return part.terms.size(); }));
  std::vector<Triplet>& terms = parts[0].terms;
  for (const Polynomial& part : parts.subspan(1))
    terms.insert(terms.end(), part.terms.begin(), part.terms.end());
  return std::move(parts[0]);
}

Polynomial product_of(Polynomial one, Polynomial other) {
  const int degree = one.collect();
  const int other_degree = other.collect();
  if (degree == 0) return times(std::move(other), value_of(one));
  if (other_degree == 0) return times(std::move(one), value_of(other));
  if (degree + other_degree > 2) return flawed("has a product of more than two variables");
  if (one.terms.size() * other.terms.size() > std::numeric_limits<Index>::max() / 2)
    return flawed("multiplies out to more than 2147483647 entries");
  Polynomial result;
  for (const Triplet& a : one.terms) {
    for (const Triplet& b : other.terms)
      result.terms.push_back(
          {std::min(a.index, b.index), std::max(a.index, b.index), a.value * b.value});
  }
  return result;
}

Polynomial power_of(Polynomial base, Polynomial exponent) {
  if (exponent.collect() > 0) return flawed("has a variable in an exponent");
  const double power = value_of(exponent);
  if (base.collect() == 0) return constant_of(std::pow(value_of(base), power));
  if (power == 0) return constant_of(1);
  if (power == 1) return base;
  return power == 2 ? product_of(base, base)
                    : flawed(fmt::format("has a variable to the power {}", power));
}

Polynomial apply_operator(long long code, std::span<Polynomial> operands) {
  for (Polynomial& operand : operands) {
    if (!operand.flaw.empty()) return std::move(operand);
  }
  switch (code) {
    case op_minus:
      operands[1] = times(std::move(operands[1]), -1);
      [[fallthrough]];
    case op_plus:
    case op_sum:
      return sum_of(operands);
    case op_negation:
      return times(std::move(operands[0]), -1);
    case op_times:
      return product_of(std::move(operands[0]), std::move(operands[1]));
    case op_over:
      if (operands[1].collect() > 0) return flawed("divides by a variable");
      if (value_of(operands[1]) == 0) return flawed("divides by zero");
      for (Triplet& term : operands[0].terms) term.value /= value_of(operands[1]);
      return std::move(operands[0]);
    case op_power:
    case op_constant_power:
      return power_of(std::move(operands[0]), std::move(operands[1]));
    case op_square:
      return power_of(std::move(operands[0]), constant_of(2));
    default:
      return using_operator(code);
  }
}

}  // namespace

int Polynomial::collect() {
  const auto place = [](const Triplet& term) { return std::pair(term.line, term.index); };
  if (!std::ranges::is_sorted(terms, {}, place)) std::ranges::stable_sort(terms, {}, place);
  std::size_t kept = 0;
  for (const Triplet& term : terms) {
    if (kept > 0 && place(terms[kept - 1]) == place(term)) {
      terms[kept - 1].value += term.value;
    } else {
      terms[kept++] = term;
    }
  }
  terms.resize(kept);
  std::erase_if(terms, [](const Triplet& term) { return term.value == 0; });
  return terms.empty() ? 0 : (terms.back().line >= 0 ? 1 : 0) + (terms.back().index >= 0 ? 1 : 0);
}

Polynomial NlExpressions::variable(long long number) const {
  if (number >= 0 && number < variables_) return {{{-1, static_cast<Index>(number), 1}}};
  const auto found = named_.find(number);
  if (found == named_.end())
    tokens_.fail(fmt::format("there is no variable or named expression {}", number));
  return found->second;
}

/// Without recursion, since a sum may be nested as deeply as it is long.
Polynomial NlExpressions::read() {
  struct Waiting {
    long long code;
    /// The places of its first operand among the values, and past its last.
    std::size_t begin;
    std::size_t end;
  };
  std::vector<Waiting> waiting;
  std::vector<Polynomial> values;
  do {
    const char letter = tokens_.letter().value_or(' ');
    if (letter == 'o') {
      const long long code = tokens_.integer();
      long long count = operands_of(code);
      if (count == 0) tokens_.fail(fmt::format("there is no operator o{}", code));
      // A piecewise term has its slopes, the points between them, and its argument.
      if (count == listed_operands) count = (code == op_piecewise ? 2LL : 1LL) * tokens_.count();
      waiting.push_back({code, values.size(), values.size() + count});
    } else if (letter == 'v') {
      values.push_back(variable(tokens_.integer()));
    } else if (letter == 'n') {
      values.push_back(constant_of(tokens_.real()));
    } else if (letter == 's' || letter == 'l') {
      values.push_back(constant_of(static_cast<double>(tokens_.integer(letter == 's' ? 2 : 4))));
    } else {
      tokens_.fail(letter == ' ' ? "the file is cut short"
                                 : "expected an expression, not " + quote({&letter, 1}));
    }
    for (; !waiting.empty() && values.size() == waiting.back().end; waiting.pop_back()) {
      Polynomial result =
          apply_operator(waiting.back().code, std::span(values).subspan(waiting.back().begin));
      values.resize(waiting.back().begin);
      values.push_back(std::move(result));
    }
  } while (!waiting.empty());
  return std::move(values.back());
}

void NlExpressions::define() {
  const Index number = tokens_.count();
  if (number < variables_)
    tokens_.fail(fmt::format("the named expression {} has a variable's number", number));
  if (named_.contains(number)) tokens_.fail(fmt::format("the segment V{} is given twice", number));
  const Index count = tokens_.count();
  tokens_.integer();  // Where it is used.
  std::vector<Polynomial> parts;
  for (Index k = 0; k < count; ++k) {
    Polynomial factor = variable(tokens_.integer());
    parts.push_back(times(std::move(factor), tokens_.real()));
  }
  parts.push_back(read());
  Polynomial& sum = named_[number] = apply_operator(op_sum, parts);
  sum.collect();
}

}  // namespace reschur
