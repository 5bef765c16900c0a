#include "reschur/core/line_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <boost/locale/utf.hpp>
#include <cstdio>
#include <cstring>
#include <utility>

#include "reschur/core/error.hpp"
#include "reschur/core/text.hpp"
#include "text/unpacker.hpp"

namespace reschur {

/// The bytes of a file, after some that are already in memory.
struct RawBytes {
  std::size_t read(char* out, std::size_t count) {
    std::size_t got = head.copy(out, count, std::min(consumed, head.size()));
    if (got < count && file) {
      got += std::fread(out + got, 1, count - got, file.get());
      if (std::ferror(file.get()) != 0)
        throw Error(fmt::format("cannot read: {}", std::strerror(errno)));
    }
    consumed += got;
    return got;
  }

  std::string head;
  std::shared_ptr<std::FILE> file;
  std::size_t consumed = 0;
};

namespace {

using namespace std::string_view_literals;
namespace utf = boost::locale::utf;

/// Large enough that the calls cost nothing, and small enough to stay in the cache.
constexpr std::size_t chunk_size = 1 << 16;
/// Covers the magic number of every packed format that is recognised.
constexpr std::size_t magic_size = 8;

RawBytes open_file(const std::filesystem::path& path) {
  RawBytes raw;
  if (path == "-") {
    raw.file.reset(stdin, [](std::FILE*) {});
  } else if (std::FILE* file = std::fopen(path.c_str(), "rb")) {
    raw.file.reset(file, [](std::FILE* opened) { std::fclose(opened); });
  } else {
    throw Error(fmt::format("cannot read: {}", std::strerror(errno)));
  }
  std::string head(magic_size, '\0');
  head.resize(raw.read(head.data(), head.size()));
  return {head, raw.file};
}

}  // namespace

/// Turns a file's bytes into text whose lines end in LF.
class LineReader::Decoder {
 public:
  explicit Decoder(RawBytes raw)
      : raw_(std::move(raw)), read_(unpacked(raw_.head, [this](char* out, std::size_t count) {
          return raw_.read(out, count);
        })) {}

  std::size_t file_bytes() const { return raw_.consumed; }

  /// False at the end of the file.
  bool append_chunk(std::string& text) {
    chunk_.resize(chunk_size);
    chunk_.resize(read_(chunk_.data(), chunk_size));
    if (chunk_.empty()) {
      if (!units_.empty()) throw Error("the UTF-16 text is cut short");
      return false;
    }
    if (encoding_ == Encoding::unknown) detect_encoding();
    if (encoding_ != Encoding::bytes) transcode();
    if (!after_return_ && chunk_.find('\r') == std::string::npos) {
      text += chunk_;
      return true;
    }
    for (const char letter : chunk_) {
      if (letter != '\n' || !after_return_) text += letter == '\r' ? '\n' : letter;
      after_return_ = letter == '\r';
    }
    return true;
  }

 private:
  enum class Encoding { unknown, bytes, little_endian, big_endian };

  void detect_encoding() {
    const std::string_view head = chunk_;
    if (head.starts_with("\xFF\xFE\0\0"sv) || head.starts_with("\0\0\xFE\xFF"sv)) {
      throw Error("the text is in UTF-32; save it as UTF-8");
    }
    const bool little_mark = head.starts_with("\xFF\xFE");
    const bool big_mark = head.starts_with("\xFE\xFF");
    // Without a mark, the zero byte of the first ASCII character shows the order.
    const bool unmarked = head.size() >= 2 && (head[0] == 0) != (head[1] == 0);
    encoding_ = little_mark || (unmarked && head[1] == 0) ? Encoding::little_endian
                : big_mark || unmarked                    ? Encoding::big_endian
                                                          : Encoding::bytes;
    chunk_.erase(0, little_mark || big_mark ? 2 : head.starts_with("\xEF\xBB\xBF") ? 3 : 0);
  }

  /// Only the last chunk can have an odd size.
  void transcode() {
    if (chunk_.size() % 2 != 0) throw Error("this is not text, or it is UTF-16 that is cut short");
    const int high = encoding_ == Encoding::little_endian ? 1 : 0;
    const auto byte = [&](std::size_t k) { return static_cast<unsigned char>(chunk_[k]); };
    for (std::size_t k = 0; k < chunk_.size(); k += 2) {
      units_ += static_cast<char16_t>(byte(k + high) << 8 | byte(k + 1 - high));
    }
    chunk_.clear();
    auto done = units_.begin();
    for (auto next = done; next != units_.end(); done = next) {
      const utf::code_point point = utf::utf_traits<char16_t>::decode(next, units_.end());
      if (point == utf::incomplete) break;
      if (point == utf::illegal) throw Error("this is not text, or it is damaged UTF-16");
      utf::utf_traits<char>::encode(point, std::back_inserter(chunk_));
    }
    units_.erase(units_.begin(), done);
  }

  RawBytes raw_;
  ByteSource read_;
  Encoding encoding_ = Encoding::unknown;
  std::string chunk_;
  std::u16string units_;
  bool after_return_ = false;
};

LineReader::LineReader(const std::filesystem::path& path, Limits limits)
    : name_(path == "-" ? "standard input" : printable(path.string())), limits_(limits) {
  try {
    decoder_ = std::make_unique<Decoder>(open_file(path));
  } catch (const Error& error) {
    throw Error(name_ + ": " + error.what());
  }
}

LineReader::LineReader(std::string name, const std::string& bytes)
    : name_(std::move(name)), decoder_(std::make_unique<Decoder>(RawBytes{bytes})) {}

LineReader::~LineReader() = default;

bool LineReader::refill() {
  buffer_.erase(0, position_);
  position_ = 0;
  const std::size_t before = buffer_.size();
  try {
    if (!decoder_->append_chunk(buffer_)) return false;
  } catch (const Error& error) {
    fail(error.what(), line_number_ + 1);
  }
  total_ += buffer_.size() - before;
  if (const std::size_t zero = buffer_.find('\0', before); zero != std::string::npos) {
    fail("a zero byte; this is not a text file",
         line_number_ + 1 + std::count(buffer_.data(), buffer_.data() + zero, '\n'));
  }
  if (total_ > limits_.total)
    fail(fmt::format("the text is longer than {} MiB", limits_.total >> 20));
  if (total_ > limits_.unchecked && total_ / limits_.expansion > decoder_->file_bytes()) {
    fail(fmt::format("the file expands more than {} times; unpack it first if that is intended",
                     limits_.expansion));
  }
  return true;
}

std::optional<std::string_view> LineReader::next() {
  std::size_t end = buffer_.find('\n', position_);
  while (end == std::string::npos) {
    const std::size_t searched = buffer_.size() - position_;
    if (searched > limits_.line) {
      fail(fmt::format("the line is longer than {} MiB", limits_.line >> 20), line_number_ + 1);
    }
    if (!refill()) {
      // DOS programs end a file with Ctrl-Z.
      if (buffer_.ends_with('\x1A')) buffer_.pop_back();
      if (buffer_.empty()) return std::nullopt;
      buffer_ += '\n';
    }
    end = buffer_.find('\n', std::min(searched, buffer_.size() - 1));
  }
  ++line_number_;
  line_start_ = std::exchange(position_, end + 1);
  return std::string_view(buffer_).substr(line_start_, end - line_start_);
}

void LineReader::put_back() {
  position_ = line_start_;
  --line_number_;
}

std::string LineReader::locate(std::string_view text, long long line) const {
  return fmt::format("{}:{}: {}", name_, line > 0 ? line : std::max(1LL, line_number_), text);
}

void LineReader::fail(std::string_view cause, long long line) const {
  throw Error(locate(cause, line));
}

}  // namespace reschur
