#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "models/stand_ins.hpp"
#include "models/writable_names.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/text.hpp"
#include "reschur/io/formats.hpp"

namespace reschur {
namespace {

bool is_mps_name(std::string_view name) {
  // HiGHS takes a line that begins with one of these words for a header; CBC joins a lone sign to
  // the next word.
  constexpr std::array reserved{"NAME", "OBJSENSE", "QSECTION", "QCMATRIX", "CSECTION", "+", "-"};
  return is_one_word(name) && name.find_first_of("$*'") != 0 &&
         std::ranges::none_of(reserved,
                              [&](std::string_view word) { return same_word(name, word); });
}

/// A row's bounds as a type, a right side and a range.
struct RowForm {
  RowForm(double lower, double upper) {
    const bool has_lower = lower > -infinite_bound;
    const bool has_upper = upper < infinite_bound;
    // The range is added to the smaller end, so that its rounding is lost in the larger one.
    const bool from_lower = has_lower && (!has_upper || std::abs(lower) <= std::abs(upper));
    type = lower == upper ? 'E' : from_lower ? 'G' : 'L';
    side = from_lower ? lower : has_upper ? upper : 1e30;
    if (!has_lower || !has_upper || lower == upper) return;
    const double width = upper - lower;
    const bool exact = from_lower ? lower + width == upper : upper - width == lower;
    range = exact ? fmt::format("{}", width) : fmt::format("{:.24e}", 1.0L * upper - lower);
  }

  char type;
  double side;
  std::string range;
};

class MpsWriter {
 public:
  MpsWriter(const Problem& problem, const WarningHandler& warn)
      : problem_(problem), names_(problem, is_mps_name, warn), q_(symmetric_hessian(problem)) {
    if (warn && problem.sense == Sense::maximize && q_.entries() == 0) {
      warn(
          "MPS states a maximisation by OBJSENSE, which CBC ignores and GLPK refuses; they read it "
          "in an LP file");
    }
  }

  std::string write() {
    // Without FREE, CBC reads short lines by the fixed columns.
    line("NAME {} FREE", trim(problem_.name).empty() ? "unnamed" : printable(problem_.name));
    if (problem_.sense == Sense::maximize) line("OBJSENSE\n MAX");
    std::vector<RowForm> rows;
    line("ROWS\n N {}", names_.objective);
    for (Index i = 0; i < problem_.rows(); ++i) {
      if (problem_.row_lower[i] > problem_.row_upper[i] ||
          (problem_.row_upper[i] - problem_.row_lower[i] >= infinite_bound &&
           std::max(-problem_.row_lower[i], problem_.row_upper[i]) < infinite_bound)) {
        throw Error("MPS cannot hold the bounds of row " + quote(names_.rows[i]) +
                    ", which cross or are 1e20 apart; write an LP file");
      }
      line(" {} {}", rows.emplace_back(problem_.row_lower[i], problem_.row_upper[i]).type,
           names_.rows[i]);
    }
    write_columns();
    line("RHS");
    if (problem_.constant != 0 && !has_constant_column()) {
      line(" {} {} {}", rhs_set_, names_.objective, -problem_.constant);
    }
    for (Index i = 0; i < problem_.rows(); ++i) {
      if (rows[i].side != 0) line(" {} {} {}", rhs_set_, names_.rows[i], rows[i].side);
    }
    for (Index i = 0; i < problem_.rows(); ++i) {
      if (!rows[i].range.empty())
        record("RANGES", " {} {} {}", range_set_, names_.rows[i], rows[i].range);
    }
    for (Index j = 0; j < problem_.columns(); ++j) write_bounds(j);
    if (has_constant_column()) record("BOUNDS", " FX {} {} 1", bound_set_, constant_column);
    for_each_entry(q_, [&](Index j, Index i, double value) {
      if (i >= j) record("QUADOBJ", " {} {} {}", names_.columns[j], names_.columns[i], value);
    });
    line("ENDATA");
    return std::move(text_);
  }

 private:
  /// GLPK gives the objective's right side the opposite sign to all other readers. It reads no Q.
  bool has_constant_column() const { return problem_.constant != 0 && q_.entries() == 0; }

  template <class... Arguments>
  void line(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
    fmt::format_to(std::back_inserter(text_), format, std::forward<Arguments>(arguments)...);
    text_ += '\n';
  }

  /// A line of a section that is written only if it has one.
  template <class... Arguments>
  void record(std::string_view section, fmt::format_string<Arguments...> format,
              Arguments&&... arguments) {
    if (std::exchange(section_, section) != section) line("{}", section);
    line(format, std::forward<Arguments>(arguments)...);
  }

  void write_columns() {
    const CompressedMatrix a = merged_constraints(problem_);
    line("COLUMNS");
    for (Index j = 0; j < problem_.columns(); ++j) {
      const std::string& name = names_.columns[j];
      if (problem_.c[j] != 0 || a.length(j) == 0)
        line(" {} {} {}", name, names_.objective, problem_.c[j]);
      for (Index p = a.starts[j]; p < a.starts[j + 1]; ++p) {
        line(" {} {} {}", name, names_.rows[a.indices[p]], a.values[p]);
      }
    }
    if (has_constant_column())
      line(" {} {} {}", constant_column, names_.objective, problem_.constant);
  }

  void write_bounds(Index j) {
    const std::string& name = names_.columns[j];
    const double lower = problem_.lower[j];
    const double upper = problem_.upper[j];
    const bool has_upper = upper < infinite_bound;
    if (lower == upper) return record("BOUNDS", " FX {} {} {}", bound_set_, name, lower);
    if (lower <= -infinite_bound) {
      record("BOUNDS", " {} {} {}", has_upper ? "MI" : "FR", bound_set_, name);
    } else if (lower != 0 || upper < 0) {
      record("BOUNDS", " LO {} {} {}", bound_set_, name, lower);
    }
    if (has_upper) record("BOUNDS", " UP {} {} {}", bound_set_, name, upper);
  }

  const Problem& problem_;
  WritableNames names_;
  CompressedMatrix q_;
  /// HiGHS takes a set that is named like a row or a column for that row or column.
  std::string rhs_set_ = names_.unused("rhs");
  std::string range_set_ = names_.unused("range");
  std::string bound_set_ = names_.unused("bound");
  std::string text_;
  std::string_view section_;
};

}  // namespace

std::string to_mps(const Problem& problem, const WarningHandler& warn) {
  return MpsWriter(problem, warn).write();
}

}  // namespace reschur
