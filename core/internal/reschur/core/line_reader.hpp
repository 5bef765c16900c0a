#pragma once

#include <cstddef>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

namespace reschur {

/// Reads a text file line by line, however it was saved: gzip or bzip2, with a byte-order mark, in
/// UTF-16, with LF, CRLF or CR. Its memory does not grow with the file. Problems throw Error.
class LineReader {
 public:
  struct Limits {
    std::size_t line = std::size_t{64} << 20;
    std::size_t total = std::size_t{64} << 30;
    /// Past the first `unchecked` bytes, the text may be this many times the size of its file.
    std::size_t expansion = 200;
    std::size_t unchecked = std::size_t{64} << 20;
  };

  /// "-" is standard input.
  explicit LineReader(const std::filesystem::path& path) : LineReader(path, Limits()) {}
  LineReader(const std::filesystem::path& path, Limits limits);
  /// Reads the bytes of a file from memory.
  LineReader(std::string name, const std::string& bytes);
  ~LineReader();
  LineReader(const LineReader&) = delete;
  LineReader& operator=(const LineReader&) = delete;

  /// Without its ending, and valid until the next call. Empty at the end of the file.
  std::optional<std::string_view> next();
  /// Makes next() return the same line again.
  void put_back();

  /// Safe to print.
  const std::string& name() const { return name_; }
  long long line_number() const { return line_number_; }
  /// "file:line: text", for the current line or the given one.
  std::string locate(std::string_view text, long long line = 0) const;
  [[noreturn]] void fail(std::string_view cause, long long line = 0) const;

 private:
  class Decoder;
  bool refill();

  std::string name_;
  Limits limits_;
  std::unique_ptr<Decoder> decoder_;
  std::string buffer_;
  std::size_t line_start_ = 0;
  std::size_t position_ = 0;
  std::size_t total_ = 0;
  long long line_number_ = 0;
};

}  // namespace reschur
