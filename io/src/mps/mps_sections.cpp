#include "mps/mps_sections.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "reschur/core/host/platform.hpp"
#include "reschur/core/text.hpp"
#include "reschur/core/validate.hpp"

namespace reschur {
namespace {

bool is_one_of(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::any_of(words, [&](std::string_view other) { return same_word(word, other); });
}

/// A range has to be more exact than a double for some pairs of bounds to come out exactly.
double remainder_of(std::string_view text, double value) {
  long double exact = value;
  if (text.size() > 24) platform::read_real(text, exact);
  return std::isfinite(value) ? static_cast<double>(std::abs(exact) - std::abs(value)) : 0;
}

/// One letter is changed, added or left out. Names that differ in a digit are a numbered family.
bool differ_by_a_letter(std::string_view one, std::string_view other) {
  for (; !one.empty() && other.starts_with(one.front()); one.remove_prefix(1))
    other.remove_prefix(1);
  for (; !one.empty() && other.ends_with(one.back()); one.remove_suffix(1)) other.remove_suffix(1);
  const auto is_letter = [](std::string_view rest) {
    return rest.empty() || (rest.size() == 1 && !is_digit(rest[0]));
  };
  return is_letter(one) && is_letter(other);
}

}  // namespace

void MpsSections::opening_comment(std::string_view text) {
  if (tool_ != Tool::unknown) return;
  const Tool tool = tool_that_signs(text);
  if (tool != Tool::coin) tool_ = tool;
  if (tool == Tool::pulp && has_prefix(text, "SENSE:Max")) {
    maximize_comment_ = lines_.line_number();
  }
}

void MpsSections::set_sense(std::string_view word) {
  const bool maximize = is_one_of(word, {"MAX", "MAXIMIZE", "MAXIMISE"});
  if (!maximize && !is_one_of(word, {"MIN", "MINIMIZE", "MINIMISE"})) {
    lines_.fail("the objective's sense must be MIN or MAX, not " + quote(word));
  }
  const Sense sense = maximize ? Sense::maximize : Sense::minimize;
  if (sense_.value_or(sense) != sense) lines_.fail("the objective has both senses");
  sense_ = builder_.problem.sense = sense;
}

void MpsSections::set_objective_name(std::string_view name) {
  if (!objective_name_.empty() || current_column_ >= 0) {
    lines_.fail("OBJNAME must come once, before COLUMNS");
  }
  objective_name_ = name;
  objective_name_line_ = lines_.line_number();
  objective_ = row_names_.find(name);
}

void MpsSections::begin_hessian(const std::string& section, std::string_view row) {
  const Index named = row_names_.find(row);
  if (!row.empty() && named < 0) lines_.fail("unknown row " + quote(row));
  if (!row.empty() && named != objective_) {
    lines_.fail("row " + quote(row) +
                " has quadratic terms; quadratic constraints are not supported");
  }
  if (!hessian_section_.empty() && hessian_section_ != section) {
    lines_.fail(
        fmt::format("both {} and {} give the quadratic objective", hessian_section_, section));
  }
  hessian_section_ = section;
}

bool MpsSections::name_alone(std::string_view name, const Fields& comment, bool is_column) {
  if (comment[0] != "$" && row_names_.find(comment[0]) >= 0) return false;
  if (comment[0].size() > 1 && comment.size() > 1 && parse_number(comment[1]))
    builder_.warn("comment", quote(comment[0]) + " is no row, so it starts a comment");
  if (is_column) current_column_ = builder_.column(name);
  return true;
}

Objection MpsSections::row(const Fields& fields) {
  if (fields.size() != 2 || fields[1].empty()) return "expected a row's type and name";
  if (!is_one_of(fields[0], {"N", "E", "L", "G"})) {
    return "unknown row type " + quote(fields[0]) + " (types: N, E, L, G)";
  }
  if (row_names_.find(fields[1]) >= 0) return "row " + quote(fields[1]) + " is declared twice";
  const char type = upper_case(fields[0])[0];
  const Index row = row_names_.add(fields[1]);
  std::vector<std::string>& names = builder_.problem.row_names;
  rows_.push_back({type, type == 'N' ? -1 : static_cast<Index>(names.size())});
  if (type != 'N') names.emplace_back(fields[1]);
  if (objective_name_.empty() ? type == 'N' && objective_ < 0 : objective_name_ == fields[1]) {
    objective_ = row;
  } else if (type == 'N' && objective_name_.empty()) {
    builder_.warn("N", "the N row " + quote(fields[1]) + " is not the first, and is left out");
  }
  return std::nullopt;
}

Objection MpsSections::parse_pairs(const Fields& fields, std::size_t first) {
  if (fields.size() != first + 2 && fields.size() != first + 4) {
    return "expected a name, then one or two pairs of a row and a value";
  }
  pairs_.clear();
  for (std::size_t k = first; k < fields.size(); k += 2) {
    const auto value = parse_number(fields[k + 1]);
    if (!value) return not_a_number(fields[k + 1]);
    const Index row = row_names_.find(fields[k]);
    if (row < 0) return "unknown row " + quote(fields[k]);
    pairs_.push_back({row, *value, fields[k + 1]});
  }
  return std::nullopt;
}

Objection MpsSections::column(const Fields& fields) {
  if (fields.size() == 3 && is_one_of(fields[1], {"'MARKER'", "\"MARKER\"", "MARKER"}) &&
      !parse_number(fields[2])) {
    const std::string marker = upper_case(fields[2]);
    if (marker.find("SOS") != std::string::npos) lines_.fail("SOS constraints are not supported");
    in_integers_ = marker.find("INTORG") != std::string::npos;
    if (!in_integers_ && marker.find("INTEND") == std::string::npos) {
      lines_.fail("unknown marker " + quote(fields[2]));
    }
    return std::nullopt;
  }
  if (auto objection = parse_pairs(fields, 1)) return objection;
  if (fields[0].empty() && current_column_ < 0) return "the column has no name";
  if (!fields[0].empty() &&
      (current_column_ < 0 || builder_.columns()[current_column_] != fields[0])) {
    current_column_ = builder_.column(fields[0]);
  }
  if (in_integers_) builder_.relax(current_column_, "integer");
  for (const auto& [row, value, text] : pairs_) {
    if (std::exchange(rows_[row].last_column, current_column_) == current_column_) {
      builder_.warn(
          "repeated",
          fmt::format("column {} has several entries in row {}; they are added",
                      quote(builder_.columns()[current_column_]), quote(row_names_[row])));
    }
    builder_.coefficient(value);
    if (row == objective_) builder_.problem.c[current_column_] += value;
    if (rows_[row].index >= 0)
      builder_.constraints.push_back({current_column_, rows_[row].index, value});
  }
  return std::nullopt;
}

bool MpsSections::is_first_set(const std::string& section, std::string_view name) {
  std::string& first = first_sets_[section];
  if (first.empty()) first = name;
  if (name.empty() || name == first) return true;
  builder_.warn(section, fmt::format("the {} set {} is not the first, and is left out", section,
                                     quote(name)));
  return false;
}

Objection MpsSections::row_values(const Fields& fields, bool is_range) {
  const std::size_t first = fields.size() % 2;
  if (auto objection = parse_pairs(fields, first)) return objection;
  for (RowValue& pair : pairs_) pair.value = builder_.bound(pair.value);
  if (!is_first_set(is_range ? "RANGES" : "RHS", first == 1 ? fields[0] : "")) return std::nullopt;
  for (const auto& [index, value, text] : pairs_) {
    Row& row = rows_[index];
    std::optional<double>& slot = is_range ? row.range : row.right_side;
    if (slot.value_or(value) != value) {
      lines_.fail(fmt::format("row {} has two different {}", quote(row_names_[index]),
                              is_range ? "ranges" : "right sides"));
    }
    slot = value;
    row.line = lines_.line_number();
    if (is_range) row.range_remainder = remainder_of(text, value);
    if (is_range && row.type == 'N') builder_.warn("N range", "a range on an N row has no effect");
    if (!is_range && index == objective_)
      builder_.problem.constant = 0 - builder_.coefficient(value);
  }
  return std::nullopt;
}

Objection MpsSections::take_bound(const Fields& fields, bool may_add) {
  if (fields.size() < 2 || fields.size() > 4)
    return "expected a bound's type, set, column and value";
  const std::string type = upper_case(fields[0]);
  const bool needs_value = is_one_of(type, {"LO", "UP", "FX", "LI", "UI"});
  if (!needs_value && !is_one_of(type, {"FR", "MI", "PL", "BV", "SC", "SI"})) {
    return "unknown bound type " + quote(fields[0]) + " (types: LO, UP, FX, FR, MI, PL)";
  }
  // With three fields, either the set's name or the value is missing.
  const bool has_set = fields.size() == 4 || (fields.size() == 3 && !needs_value &&
                                              (may_add || builder_.columns().find(fields[2]) >= 0));
  const std::size_t place = has_set ? 2 : 1;
  const bool has_value = place + 1 < fields.size();
  const auto value = has_value ? parse_number(fields.back()) : infinity;
  if (needs_value && (!has_value || (!value && builder_.columns().find(fields.back()) >= 0))) {
    return "the bound " + type + " needs a value";
  }
  if (!value && !needs_value && !has_set) return "unknown column " + quote(fields.back());
  if (!value) return not_a_number(fields.back());
  const Index j = builder_.columns().find(fields[place]);
  // Where the set has a name, a line without one has more likely lost its column. The entries of a
  // column named $ or * have been taken for comments.
  if (j < 0 && (!may_add || is_one_of(fields[place], {"", "$", "*"}) ||
                (!has_set && !first_sets_["BOUNDS"].empty()))) {
    return "unknown column " + quote(fields[place]);
  }
  const double limit = builder_.bound(*value);
  if (is_one_of(type, {"FR", "MI", "PL"}) && limit != 0 && std::isfinite(limit)) {
    return "the bound " + type + " takes no value, but has " + quote(fields.back());
  }
  if (is_first_set("BOUNDS", has_set ? fields[1] : "")) {
    apply_bound(type, j < 0 ? add_late_column(fields[place]) : j, limit);
  }
  return std::nullopt;
}

Index MpsSections::add_late_column(std::string_view name) {
  builder_.warn("late",
                "column " + quote(name) + " is not in COLUMNS; it is added, without entries");
  const Index j = builder_.column(name);
  if (first_late_column_ < 0) first_late_column_ = j;
  return j;
}

/// A bound that was meant for another column would be lost. Tools do not misspell, and a file that
/// has one new column in BOUNDS on purpose is trusted with more.
void MpsSections::refuse_misspelt_column() const {
  if (first_late_column_ < 0 || tool_ != Tool::unknown) return;
  const NameTable& names = builder_.columns();
  for (Index j = 0; j < first_late_column_; ++j) {
    if (given_[j].line > 0 || !differ_by_a_letter(names[j], names[first_late_column_])) continue;
    lines_.fail(
        fmt::format("unknown column {}; did you mean {}? If not, give it a cost of 0 in COLUMNS",
                    quote(names[first_late_column_]), quote(names[j])),
        given_[first_late_column_].line);
  }
}

void MpsSections::apply_bound(const std::string& type, Index j, double value) {
  given_.resize(builder_.columns().size());
  Given& given = given_[j];
  double& lower = builder_.problem.lower[j];
  double& upper = builder_.problem.upper[j];
  if ((type == "LO" && std::exchange(given.by_lo, true) && lower != value) ||
      (type == "UP" && std::exchange(given.by_up, true) && upper != value)) {
    lines_.fail(
        fmt::format("variable {} has two different {} bounds", quote(builder_.columns()[j]), type));
  }
  if (is_one_of(type, {"LI", "UI", "BV"})) builder_.relax(j, "integer");
  if (is_one_of(type, {"SC", "SI"})) {
    builder_.relax(j, "semi-continuous");
    given.semicontinuous = true;
    if (value == 0) value = infinity;
  }
  if (is_one_of(type, {"LO", "LI", "FX", "FR", "MI", "BV"})) {
    lower = type == "BV" ? 0 : type == "FR" || type == "MI" ? -infinity : value;
    given.lower = true;
  }
  if (!is_one_of(type, {"LO", "LI", "MI"})) {
    upper = type == "BV" ? 1 : value;
    if (type == "FR" || type == "PL") upper = infinity;
  }
  given.line = lines_.line_number();
  builder_.require_reachable(lower, upper, "variable", builder_.columns()[j]);
}

Objection MpsSections::hessian(const Fields& fields) {
  if (fields.size() != 3 && fields.size() != 5) return "expected two columns and a value";
  std::vector<Triplet> entries;
  const Index first = builder_.columns().find(fields[0]);
  if (first < 0) return "unknown column " + quote(fields[0]);
  for (std::size_t k = 1; k < fields.size(); k += 2) {
    const Index second = builder_.columns().find(fields[k]);
    if (second < 0) return "unknown column " + quote(fields[k]);
    const auto value = parse_number(fields[k + 1]);
    if (!value) return not_a_number(fields[k + 1]);
    entries.push_back({first, second, *value});
  }
  for (const Triplet& entry : entries) {
    builder_.coefficient(entry.value);
    builder_.hessian.push_back(entry);
    hessian_lines_.push_back(lines_.line_number());
  }
  return std::nullopt;
}

void MpsSections::finish_sense() {
  if (maximize_comment_ == 0 || sense_) return;
  builder_.problem.sense = Sense::maximize;
  builder_.warn("pulp", "PuLP wrote this file, so the objective is maximised, as this comment says",
                maximize_comment_);
}

void MpsSections::finish_rows() {
  if (!objective_name_.empty() && (objective_ < 0 || rows_[objective_].type != 'N')) {
    lines_.fail("OBJNAME names " + quote(objective_name_) + ", which is not an N row",
                objective_name_line_);
  }
  for (Index k = 0; k < row_names_.size(); ++k) {
    const Row& row = rows_[k];
    if (row.type == 'N') continue;
    const double side = row.right_side.value_or(0);
    const double range = row.range.value_or(row.type == 'E' ? 0 : infinity);
    const double direction = row.type == 'G' || (row.type == 'E' && range > 0) ? 1 : -1;
    double other = std::isinf(range) ? direction * infinity : side + direction * std::abs(range);
    if (row.range_remainder != 0) {
      other =
          static_cast<double>(side + direction * (1.0L * std::abs(range) + row.range_remainder));
    }
    const double lower = builder_.bound(direction > 0 ? side : other);
    const double upper = builder_.bound(direction > 0 ? other : side);
    builder_.require_reachable(lower, upper, "row", row_names_[k], row.line);
    builder_.problem.row_lower.push_back(lower);
    builder_.problem.row_upper.push_back(upper);
  }
}

void MpsSections::finish_bounds() {
  for (Index j = 0; j < std::ssize(given_); ++j) {
    double& lower = builder_.problem.lower[j];
    double& upper = builder_.problem.upper[j];
    if (upper < 0 && !given_[j].lower && tool_ != Tool::unknown) {
      // Both tools write MI where they mean it.
      builder_.warn(
          "negative",
          fmt::format("{} wrote this file, so the lower bound of variable {} stays 0, "
                      "although its upper bound is negative",
                      tool_ == Tool::pulp ? "PuLP" : "OR-Tools", quote(builder_.columns()[j])),
          given_[j].line);
    } else if (upper < 0 && !given_[j].lower) {
      lower = -infinity;
      builder_.warn(
          "negative",
          "variable " + quote(builder_.columns()[j]) +
              " has a negative upper bound and no lower bound, which is taken as -infinity",
          given_[j].line);
    }
    if (given_[j].semicontinuous) {
      lower = std::min(lower, 0.0);
      upper = std::max(upper, 0.0);
    }
  }
}

/// QUADOBJ has one entry of each mirrored pair and QMATRIX both. Writers differ on QSECTION, so it
/// may be either, throughout.
void MpsSections::finish_hessian() {
  std::vector<Triplet>& entries = builder_.hessian;
  const CompressedMatrix given = compress(entries, builder_.columns().size());
  if (given.entries() < std::ssize(entries)) {
    builder_.warn("repeated", hessian_section_ + " repeats entries; they are added",
                  hessian_lines_[0]);
  }
  const auto value_at = [&](Index line, Index index) {
    const Index place = find_entry(given, line, index);
    return place < 0 ? 0 : given.values[place];
  };
  const auto is_mirrored = [&](const Triplet& e) {
    return e.line != e.index && value_at(e.line, e.index) != 0 && value_at(e.index, e.line) != 0;
  };
  const bool whole = hessian_section_ == "QMATRIX" ||
                     (hessian_section_ == "QSECTION" && std::ranges::any_of(entries, is_mirrored));
  for (std::size_t k = 0, count = entries.size(); k < count; ++k) {
    const Triplet entry = entries[k];
    const double own = value_at(entry.line, entry.index);
    const double mirrored = value_at(entry.index, entry.line);
    const auto is_symmetric = [&] {
      return own == mirrored ||
             agree_but_for_rounding(own, mirrored, value_at(entry.line, entry.line),
                                    value_at(entry.index, entry.index));
    };
    if (whole ? !is_symmetric() : is_mirrored(entry)) {
      const std::string pair =
          quote(builder_.columns()[entry.line]) + " and " + quote(builder_.columns()[entry.index]);
      lines_.fail(
          whole ? fmt::format(
                      "{} is not symmetric: the entry for {} is {}, and the mirrored one is {}",
                      hessian_section_, pair, own, mirrored)
                : fmt::format(
                      "QUADOBJ holds one triangle, but the entry for {} is given both ways round; "
                      "a whole matrix belongs in QMATRIX",
                      pair),
          hessian_lines_[k]);
    }
    if (entry.line == entry.index || (whole && own == mirrored)) continue;
    if (whole) entries[k].value /= 2;
    entries.push_back({entry.index, entry.line, entries[k].value});
  }
}

Problem MpsSections::finish() {
  refuse_misspelt_column();
  finish_sense();
  finish_rows();
  finish_bounds();
  finish_hessian();
  return builder_.finish();
}

}  // namespace reschur
