#pragma once

#include <optional>
#include <string>

#include "models/model_builder.hpp"
#include "models/tools.hpp"
#include "mps/mps_fields.hpp"

namespace reschur {

/// Why fields are not a valid record. Empty if they are one, and have been taken.
using Objection = std::optional<std::string>;

/// The records of an MPS file's sections. A function that objects has changed nothing, so the line
/// can be split another way. One that finds a valid record that cannot be accepted throws Error.
class MpsSections {
 public:
  MpsSections(const LineReader& lines, const ReadOptions& options)
      : lines_(lines), builder_(lines, options) {}

  /// The text of a comment before the first section, which may show what wrote the file.
  void opening_comment(std::string_view text);
  void set_name(std::string_view name) { builder_.problem.name = name; }
  void set_sense(std::string_view word);
  void set_objective_name(std::string_view name);
  /// `section` is QUADOBJ, QMATRIX or QSECTION, and `row` the name after it.
  void begin_hessian(const std::string& section, std::string_view row);

  /// Takes a column's or a set's name that only a comment follows. False if that is a row's name.
  bool name_alone(std::string_view name, const Fields& comment, bool is_column);

  Objection row(const Fields& fields);
  Objection column(const Fields& fields);
  Objection right_side(const Fields& fields) { return row_values(fields, false); }
  Objection range(const Fields& fields) { return row_values(fields, true); }
  Objection bound(const Fields& fields) { return take_bound(fields, false); }
  /// Adds a column that COLUMNS lacks.
  Objection bound_of_new_column(const Fields& fields) { return take_bound(fields, true); }
  Objection hessian(const Fields& fields);

  Problem finish();

 private:
  struct Row {
    char type;
    /// Its place among the constraints; −1 for an N row.
    Index index;
    /// The last column with an entry in it.
    Index last_column = -1;
    std::optional<double> right_side;
    std::optional<double> range;
    /// The digits of a range beyond a double's.
    double range_remainder = 0;
    long long line = 0;
  };
  /// The bounds that a column has been given.
  struct Given {
    bool lower = false;
    bool by_lo = false;
    bool by_up = false;
    bool semicontinuous = false;
    long long line = 0;
  };
  struct RowValue {
    Index row;
    double value;
    std::string_view text;
  };

  Objection parse_pairs(const Fields& fields, std::size_t first);
  Objection row_values(const Fields& fields, bool is_range);
  bool is_first_set(const std::string& section, std::string_view name);
  Objection take_bound(const Fields& fields, bool may_add);
  Index add_late_column(std::string_view name);
  void refuse_misspelt_column() const;
  void apply_bound(const std::string& type, Index j, double value);
  void finish_sense();
  void finish_rows();
  void finish_bounds();
  void finish_hessian();

  const LineReader& lines_;
  ModelBuilder builder_;
  NameTable row_names_;
  std::vector<Row> rows_;
  std::vector<Given> given_;
  std::vector<RowValue> pairs_;
  Tool tool_ = Tool::unknown;
  std::optional<Sense> sense_;
  /// The line of PuLP's comment that the objective is maximised, or 0.
  long long maximize_comment_ = 0;
  /// The first column that only BOUNDS names, or −1.
  Index first_late_column_ = -1;
  std::string objective_name_;
  long long objective_name_line_ = 0;
  Index objective_ = -1;
  Index current_column_ = -1;
  bool in_integers_ = false;
  std::map<std::string, std::string> first_sets_;
  std::string hessian_section_;
  std::vector<long long> hessian_lines_;
};

}  // namespace reschur
