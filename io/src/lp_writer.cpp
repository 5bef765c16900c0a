#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "lp_tokens.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/text.hpp"
#include "reschur/core/validate.hpp"
#include "reschur/io/formats.hpp"
#include "writable_names.hpp"

namespace reschur {
namespace {

/// Stricter than the reader, so that other solvers take the file too.
bool is_lp_name(std::string_view name) {
  const auto holds = [&](std::string_view part) {
    return name.find(part) != std::string_view::npos;
  };
  const auto is_word = [&](std::string_view word) { return same_word(name, word); };
  return is_one_word(name) && name.find_first_of("+-*^:<>=[]/\\") == std::string_view::npos &&
         std::string_view("0123456789.;").find(name[0]) == std::string_view::npos &&
         std::ranges::none_of(lp_typographic_signs, holds, &TypographicSign::text) &&
         std::ranges::none_of(std::array{"free", "subject", "such", "lazy", "user"}, is_word) &&
         !has_prefix(name, "inf") && !has_prefix(name, "nan") &&
         lp_section(name) == LpSection::none;
}

std::string limit(double value) {
  return std::abs(value) < infinite_bound ? fmt::format("{}", value) : value > 0 ? "+inf" : "-inf";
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
    text_ += "\nBounds";
    for (Index j = 0; j < problem_.columns(); ++j) write_bounds(j);
    return std::move(text_) + "\nEnd\n";
  }

 private:
  void begin_line(const std::string& start) {
    line_start_ = text_.size();
    text_ += "\n " + start;
  }

  void term(double value, std::string_view factors) {
    if (text_.size() - line_start_ > 80) begin_line(" ");
    text_ += fmt::format(" {} {}{}{}", value < 0 ? '-' : '+', std::abs(value),
                         factors.empty() ? "" : " ", factors);
  }

  void write_objective() {
    begin_line(names_.objective + ":");
    // Variables are numbered as they first appear, so all appear here.
    for (Index j = 0; j < problem_.columns(); ++j) term(problem_.c[j], names_.columns[j]);
    if (problem_.constant != 0) term(problem_.constant, "");
    const CompressedMatrix q = whole_hessian(problem_);
    if (q.entries() == 0) return;
    text_ += " + [";
    for_each_entry(q, [&](Index j, Index i, double value) {
      if (i == j) term(value, names_.columns[j] + " ^ 2");
      if (i > j) term(2 * value, names_.columns[j] + " * " + names_.columns[i]);
    });
    text_ += " ] / 2";
  }

  void write_row(const CompressedMatrix& rows, Index i) {
    const double lower = problem_.row_lower[i];
    const double upper = problem_.row_upper[i];
    const bool has_upper = upper < infinite_bound;
    begin_line(names_.rows[i] + ":");
    if (lower != upper && has_upper && lower > -infinite_bound) text_ += " " + limit(lower) + " <=";
    for (Index p = rows.starts[i]; p < rows.starts[i + 1]; ++p) {
      term(rows.values[p], names_.columns[rows.indices[p]]);
    }
    if (rows.length(i) == 0 && problem_.columns() > 0) term(0, names_.columns[0]);
    text_ += lower == upper ? " = " + limit(lower)
             : has_upper    ? " <= " + limit(upper)
                            : " >= " + limit(lower);
  }

  void write_bounds(Index j) {
    const std::string& name = names_.columns[j];
    const double lower = problem_.lower[j];
    const double upper = problem_.upper[j];
    if (lower == upper) {
      begin_line(name + " = " + limit(lower));
    } else if (upper < infinite_bound) {
      begin_line(limit(lower) + " <= " + name + " <= " + limit(upper));
    } else if (lower != 0) {
      begin_line(name + (lower > -infinite_bound ? " >= " + limit(lower) : " free"));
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
