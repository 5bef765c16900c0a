// Finds the sections of an MPS file, and how each line splits into fields.

#include <fmt/core.h>

#include <map>

#include "mps_sections.hpp"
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

class MpsReader {
 public:
  MpsReader(LineReader& lines, const ReadOptions& options)
      : lines_(lines), sections_(lines, options) {}

  Problem read() {
    while (const auto line = lines_.next()) {
      split_free(*line, fields_);
      if (fields_.empty() || line->front() == '*' || fields_[0] == "*" || fields_[0] == "$")
        continue;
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

  /// Rows and columns may be named like sections, and free files need not indent their records. So
  /// a header is told by its number of words too.
  bool read_header(std::string_view line) {
    const bool indented = fields_[0].data() != line.data();
    const bool alone = fields_.size() == 1 || starts_comment(fields_[1]);
    if (indented && record_ != nullptr && fields_.size() > 1) return false;
    const std::string word = upper_case(fields_[0]);
    const std::string_view rest = trim({fields_[0].end(), line.end()});
    const bool takes_argument = record_ == nullptr || alone || fields_.size() == 2;
    if (awaits_value_ && !(alone && !indented && data_sections.contains(word))) return false;
    if (awaits_value_) lines_.fail(section_ + " has no value");

    if (const auto refused = refused_sections.find(word);
        refused != refused_sections.end() && fields_.size() != 3) {
      lines_.fail(refused->second + " are not supported");
    }
    if (word == "NAME" && record_ == nullptr) {
      sections_.set_name(rest);
    } else if ((word == "OBJSENSE" || word == "OBJSENS" || word == "OBJNAME") && takes_argument) {
      section_ = word;
      awaits_value_ = alone;
      if (!alone) read_value(rest, fields_[1]);
    } else if (word == "QSECTION" && !indented && takes_argument) {
      sections_.begin_hessian(word, alone ? "" : rest);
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

  void read_value(std::string_view text, std::string_view word) {
    const std::string_view rest = trim(text.substr(word.size()));
    const std::string_view value = rest.empty() || starts_comment(rest) ? word : text;
    section_ == "OBJNAME" ? sections_.set_objective_name(value) : sections_.set_sense(value);
    awaits_value_ = false;
  }

  /// A line is read as words if that gives a valid record, and by columns if not. The first line
  /// that needs columns makes that the first choice; one that breaks them rules them out.
  void read_data(std::string_view line) {
    if (awaits_value_) return read_value(trim(line), fields_[0]);
    if (record_ == nullptr) {
      lines_.fail("expected an MPS section such as NAME or ROWS, not " + quote(trim(line)));
    }
    const bool fits_columns = form_ != Form::free && split_fixed(line, by_columns_);
    if (form_ == Form::fixed && fits_columns && !take(by_columns_)) return;
    const Objection objection = take_words();
    if (!objection) {
      if (!fits_columns && form_ == Form::unknown) form_ = Form::free;
      return;
    }
    if (!fits_columns) lines_.fail(*objection);
    const Objection by_columns = take(by_columns_);
    if (by_columns) lines_.fail(form_ == Form::fixed ? *by_columns : *objection);
    form_ = Form::fixed;
  }

  /// A word that begins with $ or * is a name if it can be, and otherwise starts a comment.
  Objection take_words() {
    Objection objection = take(fields_);
    for (std::size_t count = fields_.size(); objection && count-- > 2;) {
      if (!starts_comment(fields_[count])) continue;
      fields_.resize(count);
      objection = take(fields_);
    }
    return objection;
  }

  Objection take(const Fields& fields) { return (sections_.*record_)(fields); }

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
