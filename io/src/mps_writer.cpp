#include <fmt/format.h>

#include <cmath>
#include <utility>

#include "reschur/core/compressed.hpp"
#include "reschur/core/text.hpp"
#include "reschur/core/validate.hpp"
#include "reschur/io/formats.hpp"
#include "writable_names.hpp"

namespace reschur {
namespace {

bool is_mps_name(std::string_view name) {
  return is_one_word(name) && name[0] != '$' && name[0] != '*' && name[0] != '\'';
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
      : problem_(problem), names_(problem, is_mps_name, warn) {}

  std::string write() {
    line("NAME {}", printable(problem_.name));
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
    if (problem_.constant != 0) line(" rhs {} {}", names_.objective, -problem_.constant);
    for (Index i = 0; i < problem_.rows(); ++i) {
      if (rows[i].side != 0) line(" rhs {} {}", names_.rows[i], rows[i].side);
    }
    for (Index i = 0; i < problem_.rows(); ++i) {
      if (!rows[i].range.empty()) record("RANGES", " range {} {}", names_.rows[i], rows[i].range);
    }
    for (Index j = 0; j < problem_.columns(); ++j) write_bounds(j);
    for_each_entry(whole_hessian(problem_), [&](Index j, Index i, double value) {
      if (i >= j) record("QUADOBJ", " {} {} {}", names_.columns[j], names_.columns[i], value);
    });
    line("ENDATA");
    return std::move(text_);
  }

 private:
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
  }

  void write_bounds(Index j) {
    const std::string& name = names_.columns[j];
    const double lower = problem_.lower[j];
    const double upper = problem_.upper[j];
    const bool has_upper = upper < infinite_bound;
    if (lower == upper) return record("BOUNDS", " FX bound {} {}", name, lower);
    if (lower <= -infinite_bound) {
      record("BOUNDS", " {} bound {}", has_upper ? "MI" : "FR", name);
    } else if (lower != 0 || upper < 0) {
      record("BOUNDS", " LO bound {} {}", name, lower);
    }
    if (has_upper) record("BOUNDS", " UP bound {} {}", name, upper);
  }

  const Problem& problem_;
  WritableNames names_;
  std::string text_;
  std::string_view section_;
};

}  // namespace

std::string to_mps(const Problem& problem, const WarningHandler& warn) {
  return MpsWriter(problem, warn).write();
}

}  // namespace reschur
