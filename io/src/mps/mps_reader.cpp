// Finds the sections of an MPS file, and how each line splits into fields.

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "mps/mps_sections.hpp"
#include "reschur/core/text.hpp"

namespace reschur {
namespace {

using Record = Objection (MpsSections::*)(const Fields&);

const std::map<std::string, Record> data_sections{
    {"ROWS", &MpsSections::row},        {"COLUMNS", &MpsSections::column},
    {"RHS", &MpsSections::right_side},  {"RANGES", &MpsSections::range},
    {"BOUNDS", &MpsSections::bound},    {"QUADOBJ", &MpsSections::hessian},
    {"QUADS", &MpsSections::hessian},   {"HESSIAN", &MpsSections::hessian},
    {"QMATRIX", &MpsSections::hessian}, {"QSECTION", &MpsSections::hessian}};

const std::map<std::string, std::string> refused_sections{{"SOS", "SOS constraints"},
                                                          {"SETS", "SOS constraints"},
                                                          {"INDICATORS", "indicator constraints"},
                                                          {"QCMATRIX", "quadratic constraints"},
                                                          {"CSECTION", "conic constraints"},
                                                          {"GENCONS", "general constraints"},
                                                          {"PWLOBJ", "piecewise linear objectives"},
                                                          {"LAZYCONS", "lazy constraints"},
                                                          {"USERCUTS", "user cuts"}};

/// Where the third field of a fixed record begins.
constexpr std::size_t row_field = 14;

class MpsReader {
 public:
  MpsReader(LineReader& lines, const ReadOptions& options)
      : lines_(lines), sections_(lines, options) {}

  Problem read() {
    while (const auto line = lines_.next()) {
      split_free(*line, fields_);
      if (section_.empty() && line->starts_with('*'))
        sections_.opening_comment(trim(line->substr(1)));
      if (fields_.empty() || is_comment(*line)) continue;
      if (section_ == "ENDATA") lines_.fail("there is data after ENDATA");
      if (!read_header(*line)) read_data(*line);
    }
    if (section_.empty()) lines_.fail("the file holds no model");
    if (section_ != "ENDATA") lines_.fail("the file ends before ENDATA, so it may be cut short");
    if (!has_rows_) lines_.fail("there is no ROWS section");
    return sections_.finish();
  }

 private:
  static bool starts_comment(std::string_view word) {
    return word.starts_with('$') || word.starts_with('*');
  }

  /// Where a record begins with a name, that may begin with $ or *; but then a number follows.
  bool is_comment(std::string_view line) const {
    if (!starts_comment(fields_[0])) return false;
    if (line.front() == '*' || fields_[0].size() == 1) return true;
    if (awaits_value_) return section_ != "OBJNAME" || fields_.size() > 1;
    if (record_ == nullptr || section_ == "ROWS" || section_ == "BOUNDS") return true;
    return std::none_of(fields_.begin() + 1, fields_.end(), [](std::string_view word) {
      return is_digit(word[0]) || parse_number(word);
    });
  }

  /// `text` up to its first word, after the one that it begins with, that starts a comment.
  std::string_view before_comment(std::string_view text) const {
    for (const std::string_view word : fields_) {
      if (word.begin() > text.begin() && starts_comment(word))
        return trim({text.begin(), word.begin()});
    }
    return text;
  }

  /// Rows and columns may be named like sections, and free files need not indent their records. So
  /// a header is told by its number of words too.
  bool read_header(std::string_view line) {
    const bool indented = fields_[0].data() != line.data();
    const bool alone = fields_.size() == 1 || starts_comment(fields_[1]);
    if (indented && record_ != nullptr && fields_.size() > 1) return false;
    const std::string word = upper_case(fields_[0]);
    const std::string_view rest = trim({fields_[0].end(), line.end()});
    const bool takes_argument = record_ == nullptr || alone || fields_.size() == 2 ||
                                (fields_.size() > 3 && starts_comment(fields_[2]));
    if (awaits_value_ && !(alone && !indented && data_sections.contains(word))) return false;
    if (awaits_value_) lines_.fail(section_ + " has no value");

    if (const auto refused = refused_sections.find(word);
        refused != refused_sections.end() && fields_.size() != 3) {
      lines_.fail(refused->second + " are not supported");
    }
    if (word == "NAME" && record_ == nullptr) {
      read_name(rest.starts_with("$ ") ? "" : before_comment(rest));
    } else if ((word == "OBJSENSE" || word == "OBJSENS" || word == "OBJNAME") && takes_argument) {
      section_ = word;
      awaits_value_ = alone;
      if (!alone) read_value(rest);
    } else if (word == "QSECTION" && !indented && takes_argument) {
      sections_.begin_hessian(word, alone ? "" : before_comment(rest));
    } else if (alone && (word == "ENDATA" || data_sections.contains(word))) {
      if (word[0] == 'Q' || word == "HESSIAN") {
        sections_.begin_hessian(word == "QMATRIX" || word == "QSECTION" ? word : "QUADOBJ", "");
      }
    } else if (fields_.size() == 1 && !indented) {
      lines_.fail("unknown section " + quote(fields_[0]));
    } else {
      return false;
    }
    section_ = word;
    has_rows_ = has_rows_ || word == "ROWS";
    record_ = data_sections.contains(word) ? data_sections.at(word) : nullptr;
    return true;
  }

  /// COIN-OR marks a file as free by the word FREE after its name.
  void read_name(std::string_view name) {
    if (name.ends_with(" FREE")) name = trim(name.substr(0, name.rfind(' ')));
    sections_.set_name(name);
  }

  void read_value(std::string_view text) {
    const std::string_view value = before_comment(text);
    section_ == "OBJNAME" ? sections_.set_objective_name(value) : sections_.set_sense(value);
    awaits_value_ = false;
  }

  /// A bound adds a column only if the line can be read in no other way.
  void read_data(std::string_view line) {
    if (awaits_value_) return read_value(trim(line));
    if (record_ == nullptr) {
      lines_.fail("expected an MPS section such as NAME or ROWS, not " + quote(trim(line)));
    }
    const Objection objection = take_line(record_, line);
    if (!objection) return;
    split_free(line, fields_);
    if (line.front() == '$') return;  // A comment after all, with a number in it.
    if (section_ == "COLUMNS" || section_ == "RHS" || section_ == "RANGES") {
      const auto comment = std::find_if(fields_.begin() + 1, fields_.end(), starts_comment);
      // By columns, a name may have spaces, and the comment then stands in the row's field.
      const bool is_alone =
          comment == fields_.begin() + 1 ||
          (split_fixed(line.substr(0, row_field), by_columns_) && comment != fields_.end() &&
           comment->begin() == line.begin() + row_field);
      if (comment != fields_.end() && is_alone &&
          sections_.name_alone(before_comment(trim(line)), {comment, fields_.end()},
                               section_ == "COLUMNS")) {
        return;
      }
    }
    if (section_ != "BOUNDS" || take_line(&MpsSections::bound_of_new_column, line)) {
      lines_.fail(*objection);
    }
  }

  /// A word that begins with $ or * is a name if it can be, and otherwise starts a comment.
  Objection take_line(Record record, std::string_view line) {
    Objection objection = take_text(record, line);
    if (!objection) return objection;
    // A record has at most six fields, so a comment starts at one of the first few such words.
    std::vector<std::size_t> starts;
    for (std::size_t k = fields_[0].end() - line.begin(); k < line.size() && starts.size() < 8;
         ++k) {
      if (is_blank(line[k - 1]) && starts_comment(line.substr(k))) starts.push_back(k);
    }
    for (; objection && !starts.empty(); starts.pop_back()) {
      const std::string_view text = line.substr(0, starts.back());
      split_free(text, fields_);
      if (fields_.size() > 1) objection = take_text(record, text);
    }
    return objection;
  }

  /// Text is read as words, which are in fields_, if that gives a valid record, and by columns if
  /// not. The first line that needs columns makes that the first choice; one that breaks them rules
  /// them out.
  Objection take_text(Record record, std::string_view text) {
    const auto take = [&](const Fields& fields) { return (sections_.*record)(fields); };
    const bool fits_columns = form_ != Form::free && split_fixed(text, by_columns_);
    if (form_ == Form::fixed && fits_columns && !take(by_columns_)) return std::nullopt;
    Objection objection = take(fields_);
    if (!objection && !fits_columns && form_ == Form::unknown) form_ = Form::free;
    if (!objection || !fits_columns) return objection;
    Objection by_columns = take(by_columns_);
    if (!by_columns) form_ = Form::fixed;
    return form_ == Form::fixed ? by_columns : objection;
  }

  enum class Form { unknown, fixed, free };

  LineReader& lines_;
  MpsSections sections_;
  Fields fields_;
  Fields by_columns_;
  Form form_ = Form::unknown;
  std::string section_;
  Record record_ = nullptr;
  bool awaits_value_ = false;
  bool has_rows_ = false;
};

}  // namespace

Problem read_mps(LineReader& lines, const ReadOptions& options) {
  return MpsReader(lines, options).read();
}

}  // namespace reschur
