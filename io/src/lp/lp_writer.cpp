#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "lp/lp_tokens.hpp"
#include "models/stand_ins.hpp"
#include "models/writable_names.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/text.hpp"
#include "reschur/io/formats.hpp"

namespace reschur {
namespace {

/// A keyword of CBC, CPLEX, GLPK, Gurobi, HiGHS or Xpress, or what one of them takes for a number.
bool is_reserved(std::string_view name) {
  constexpr std::array keywords{"free",           "subject", "subjectto", "such", "suchthat",
                                "lazy",           "user",    "int",       "ints", "bins",
                                "gens",           "range",   "ranges",    "pwl",  "partials",
                                "semicontinuous", "s.c.",    "s.i.",      "p.i."};
  const bool is_exponent =
      has_prefix(name, "e") && (name.size() == 1 || name.find_first_of("0123456789.eE", 1) == 1);
  return is_exponent || has_prefix(name, "inf") || has_prefix(name, "nan") ||
         lp_section(name) != LpSection::none ||
         std::ranges::any_of(keywords,
                             [&](std::string_view word) { return same_word(name, word); });
}

/// Stricter than the reader, so that other solvers take the file too.
bool is_lp_name(std::string_view name) {
  const auto is_ascii = [](unsigned char letter) { return letter < 0x80; };
  return is_one_word(name) && std::ranges::all_of(name, is_ascii) &&
         name.find_first_of("+-*^:<>=[]/\\|") == std::string_view::npos &&
         name.find_first_of("0123456789.,;(){}") != 0 && !is_reserved(name);
}

class LpWriter {
 public:
  LpWriter(const Problem& problem, const WarningHandler& warn)
      : problem_(problem), names_(problem, is_lp_name, warn) {}

  std::string write() {
    if (!problem_.name.empty()) text_ += "\\ " + printable(problem_.name) + "\n";
    text_ += problem_.sense == Sense::maximize ? "Maximize" : "Minimize";
    write_objective();
    text_ += "\nSubject To";
    const CompressedMatrix rows = transpose(merged_constraints(problem_), problem_.rows());
    for (Index i = 0; i < problem_.rows(); ++i) write_row(rows, i);
    // GLPK needs a row.
    if (problem_.rows() == 0) begin_line(fmt::format("{}: 0 {} >= 0", empty_row, any_column()));
    text_ += "\nBounds";
    for (Index j = 0; j < problem_.columns(); ++j) write_bounds(j);
    if (has_constant_column()) begin_line(fmt::format("{} = 1", constant_column));
    return std::move(text_) + "\nEnd\n";
  }

 private:
  /// GLPK refuses a bare constant, CBC drops it, and Gurobi misreads one after brackets.
  bool has_constant_column() const { return problem_.constant != 0 || problem_.columns() == 0; }
  std::string_view any_column() const {
    return problem_.columns() > 0 ? names_.columns[0] : constant_column;
  }

  void begin_line(const std::string& start) {
    line_start_ = text_.size();
    text_ += "\n " + start;
  }

  void term(double value, std::string_view factors) {
    if (text_.size() - line_start_ > 80) begin_line(" ");
    text_ += fmt::format(" {} {} {}", value < 0 ? '-' : '+', std::abs(value), factors);
  }

  void write_objective() {
    begin_line(names_.objective + ":");
    // Variables are numbered as they first appear, so all appear here.
    for (Index j = 0; j < problem_.columns(); ++j) term(problem_.c[j], names_.columns[j]);
    if (has_constant_column()) term(problem_.constant, constant_column);
    const CompressedMatrix q = symmetric_hessian(problem_);
    if (q.entries() == 0) return;
    text_ += " + [";
    for_each_entry(q, [&](Index j, Index i, double value) {
      if (i == j) term(value, names_.columns[j] + " ^ 2");
      if (i > j) term(2 * value, names_.columns[j] + " * " + names_.columns[i]);
    });
    text_ += " ] / 2";
  }

  /// Few readers take "lower <= terms <= upper", so a range is two rows. Nor do all take an
  /// infinite right side by name.
  void write_row(const CompressedMatrix& rows, Index i) {
    const auto write = [&](std::string_view suffix, std::string_view relation, double side) {
      begin_line(fmt::format("{}{}:", names_.rows[i], suffix));
      for (Index p = rows.starts[i]; p < rows.starts[i + 1]; ++p) {
        term(rows.values[p], names_.columns[rows.indices[p]]);
      }
      if (rows.length(i) == 0) term(0, any_column());
      text_ += fmt::format(" {} {}", relation, side);
    };
    const double lower = problem_.row_lower[i];
    const double upper = problem_.row_upper[i];
    const bool has_lower = lower > -infinite_bound;
    const bool has_upper = upper < infinite_bound;
    if (lower == upper) return write("", "=", lower);
    if (has_lower || !has_upper) write("", ">=", has_lower ? lower : -1e30);
    if (has_upper) write(has_lower ? upper_row_suffix : "", "<=", upper);
  }

  void write_bounds(Index j) {
    const std::string& name = names_.columns[j];
    const double lower = problem_.lower[j];
    const double upper = problem_.upper[j];
    const bool has_lower = lower > -infinite_bound;
    if (lower == upper) {
      begin_line(fmt::format("{} = {}", name, lower));
    } else if (upper < infinite_bound) {
      begin_line(fmt::format("{} <= {} <= {}", has_lower ? lower : -infinity, name, upper));
    } else if (lower != 0) {
      begin_line(has_lower ? fmt::format("{} >= {}", name, lower) : name + " free");
    }
  }

  const Problem& problem_;
  WritableNames names_;
  std::string text_;
  std::size_t line_start_ = 0;
};

}  // namespace

std::string to_lp(const Problem& problem, const WarningHandler& warn) {
  return LpWriter(problem, warn).write();
}

}  // namespace reschur
