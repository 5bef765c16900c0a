#include "dump/matrix_market.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <limits>

#include "reschur/core/check.hpp"
#include "reschur/core/line_reader.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/text.hpp"

namespace reschur::matrix_market {
namespace {

/// The least that a solve takes for each row or column: some sixteen vectors of doubles. A size
/// line that asks for more than the machine has is refused before anything is allocated.
constexpr double least_bytes_per_line = 128;

class Reader {
 public:
  Reader(const std::filesystem::path& path, const Demands& demands)
      : lines_(path), demands_(demands) {}

  Matrix read() {
    read_banner();
    const long long count = read_sizes();
    Index row = 0;
    Index column = 0;
    for (long long k = 0; k < count; ++k) {
      if (!next_words()) {
        lines_.fail(fmt::format("the file ends after {} of its {} entries", k, count));
      }
      if (is_array_) {
        expect_words(1, "one value");
        add(row, column);
        if (++row == matrix_.rows) {
          ++column;
          row = is_symmetric_ ? column : 0;
        }
      } else {
        expect_words(3, "a row, a column and a value");
        row = whole_number(words_[0], "row", 1, matrix_.rows) - 1;
        column = whole_number(words_[1], "column", 1, matrix_.columns) - 1;
        add(row, column);
      }
    }
    if (next_words()) {
      lines_.fail(fmt::format("there are more entries than the {} of the size line", count));
    }
    return std::move(matrix_);
  }

 private:
  void read_banner() {
    while (words_.empty()) {
      const auto line = lines_.next();
      if (!line) lines_.fail("the file is empty");
      split_words(*line, words_);
    }
    if (words_.size() != 5 || !same_word(words_[0], "%%MatrixMarket") ||
        !same_word(words_[1], "matrix")) {
      lines_.fail(
          "expected a first line such as \"%%MatrixMarket matrix coordinate real general\"");
    }
    is_array_ = is_second_of(words_[2], "coordinate", "array");
    is_second_of(words_[3], "real", "integer");
    is_symmetric_ = is_second_of(words_[4], "general", "symmetric");
  }

  bool is_second_of(std::string_view word, std::string_view first, std::string_view second) const {
    if (!same_word(word, first) && !same_word(word, second)) {
      lines_.fail(fmt::format("expected {} or {}, not {}", first, second, quote(word)));
    }
    return same_word(word, second);
  }

  /// Returns the number of entries that follow.
  long long read_sizes() {
    constexpr Index most = std::numeric_limits<Index>::max();
    if (!next_words()) lines_.fail("the file ends before its size line");
    expect_words(is_array_ ? 2 : 3, is_array_ ? "the numbers of rows and columns"
                                              : "the numbers of rows, columns and entries");
    const Index rows = matrix_.rows = whole_number(words_[0], "number of rows", 0, most);
    const Index columns = matrix_.columns = whole_number(words_[1], "number of columns", 0, most);
    const Index needed_rows = demands_.rows < 0 ? rows : demands_.rows;
    const Index needed_columns = demands_.columns < 0 ? columns : demands_.columns;
    if (rows != needed_rows || columns != needed_columns) {
      lines_.fail(fmt::format("the matrix is {} by {}, but must be {} by {}: {}", rows, columns,
                              needed_rows, needed_columns, demands_.reason));
    }
    if (is_symmetric_ && rows != columns) lines_.fail("a symmetric matrix must be square");
    if (demands_.rows < 0 && least_bytes_per_line * std::max(rows, columns) > available_memory(1)) {
      lines_.fail(fmt::format("a matrix of {} by {} is too large for the memory", rows, columns));
    }
    if (!is_array_) return whole_number(words_[2], "number of entries", 0, most);
    return is_symmetric_ ? rows * (rows + 1LL) / 2 : static_cast<long long>(rows) * columns;
  }

  /// Skips comments and empty lines. False at the end of the file.
  bool next_words() {
    while (const auto line = lines_.next()) {
      split_words(*line, words_);
      if (!words_.empty() && !words_[0].starts_with('%')) return true;
    }
    return false;
  }

  void expect_words(std::size_t count, std::string_view what) const {
    if (words_.size() == count) return;
    lines_.fail(
        fmt::format("expected {}, not {}", what, quote(fmt::to_string(fmt::join(words_, " ")))));
  }

  Index whole_number(std::string_view word, std::string_view what, Index least, Index most) const {
    const double number = parse_number(word).value_or(-1);
    if (!(number >= least && number <= most) || number != std::floor(number)) {
      lines_.fail(fmt::format("the {} must be a whole number from {} to {}, not {}", what, least,
                              most, quote(word)));
    }
    return static_cast<Index>(number);
  }

  /// The value is the line's last word.
  void add(Index row, Index column) {
    const std::string_view word = words_.back();
    const double value = parse_number(word).value_or(NAN);
    if (std::isnan(value)) lines_.fail(not_a_number(word));
    if (demands_.finite && std::isinf(value)) lines_.fail(quote(word) + " is not finite");
    if (column == demands_.nonnegative_column && value < 0) {
      lines_.fail(quote(word) + " must not be negative");
    }
    if (is_symmetric_ && column > row) {
      lines_.fail("a symmetric file must have no entry above the diagonal");
    }
    if (is_array_ && value == 0) return;
    matrix_.entries.push_back({row, column, value});
    if (is_symmetric_ && row != column) matrix_.entries.push_back({column, row, value});
  }

  LineReader lines_;
  Demands demands_;
  std::vector<std::string_view> words_;
  bool is_array_ = false;
  bool is_symmetric_ = false;
  Matrix matrix_;
};

}  // namespace

void split_words(std::string_view line, std::vector<std::string_view>& words) {
  words.clear();
  for (line = trim(line); !line.empty(); line = trim(line.substr(words.back().size()))) {
    words.emplace_back(line.begin(), std::ranges::find_if(line, is_blank));
  }
}

Matrix read(const std::filesystem::path& path, const Demands& demands) {
  return Reader(path, demands).read();
}

std::string coordinate_text(const Matrix& matrix, std::string_view comment) {
  std::string text = fmt::format("%%MatrixMarket matrix coordinate real general\n% {}\n{} {} {}\n",
                                 comment, matrix.rows, matrix.columns, matrix.entries.size());
  for (const Triplet& entry : matrix.entries) {
    fmt::format_to(std::back_inserter(text), "{} {} {}\n", entry.line + 1, entry.index + 1,
                   entry.value);
  }
  return text;
}

std::string array_text(std::span<const double> by_columns, Index columns,
                       std::string_view comment) {
  RESCHUR_CHECK(columns > 0 && std::ssize(by_columns) % columns == 0);
  std::string text = fmt::format("%%MatrixMarket matrix array real general\n% {}\n{} {}\n", comment,
                                 std::ssize(by_columns) / columns, columns);
  for (const double value : by_columns) fmt::format_to(std::back_inserter(text), "{}\n", value);
  return text;
}

}  // namespace reschur::matrix_market
