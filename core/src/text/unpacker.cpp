#include "text/unpacker.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <boost/iostreams/filter/bzip2.hpp>
#include <boost/iostreams/filter/zlib.hpp>
#include <memory>
#include <utility>
#include <vector>

#include "reschur/core/error.hpp"

namespace reschur {
namespace {

using namespace std::string_view_literals;
namespace io = boost::iostreams;

/// The codecs' `expand` moves `in` and `out` on, and is false once a stream has ended.
class Gzip {
 public:
  bool expand(const char*& in, const char* in_end, char*& out, char* out_end) {
    if (zlib_.filter().filter(in, in_end, out, out_end, false)) return true;
    zlib_.filter().close();
    return false;
  }

 private:
  /// With 16 added to the window's bits, zlib reads gzip's header and checks its trailer.
  io::zlib_decompressor zlib_{io::zlib::default_window_bits + 16};
};

class Bzip2 {
 public:
  bool expand(const char*& in, const char* in_end, char*& out, char* out_end) {
    const char* const start = in;
    try {
      if (bzip2_.filter().filter(in, in_end, out, out_end, false)) return true;
    } catch (const io::bzip2_error& error) {
      // Boost goes straight on to the next stream, so padding shows as a wrong first byte.
      if (error.error() != io::bzip2::data_error_magic || in == start || in[-1] != 0) throw;
    }
    bzip2_.filter().close();
    return false;
  }

 private:
  io::bzip2_decompressor bzip2_;
};

template <class Codec>
class Unpacker {
 public:
  explicit Unpacker(ByteSource file) : file_(std::move(file)) {}

  std::size_t read(char* out, std::size_t count) {
    char* next = out;
    while (next != out + count) {
      if (in_ == in_end_) {
        in_ = buffer_.data();
        in_end_ = in_ + file_(buffer_.data(), buffer_.size());
      }
      const bool file_has_ended = in_ == in_end_;
      if (!in_stream_) {
        if (file_has_ended) break;
        in_ = std::find_if(in_, in_end_, [](char byte) { return byte != 0; });
        if (in_ == in_end_) continue;
      }
      const char* const before = next;
      try {
        in_stream_ = codec_.expand(in_, in_end_, next, out + count);
      } catch (const std::ios_base::failure&) {
        refuse();
      }
      if (file_has_ended && in_stream_ && next == before) refuse();
    }
    return next - out;
  }

 private:
  [[noreturn]] static void refuse() { throw Error("the compressed data is damaged or cut short"); }

  ByteSource file_;
  Codec codec_;
  /// Large enough that the calls cost nothing, and small enough to stay in the cache.
  static constexpr std::size_t buffer_size = 1 << 16;
  std::vector<char> buffer_ = std::vector<char>(buffer_size);
  const char* in_ = nullptr;
  const char* in_end_ = nullptr;
  bool in_stream_ = false;
};

template <class Codec>
ByteSource through(ByteSource file) {
  return [unpacker = std::make_shared<Unpacker<Codec>>(std::move(file))](
             char* out, std::size_t count) { return unpacker->read(out, count); };
}

}  // namespace

ByteSource unpacked(std::string_view head, ByteSource file) {
  for (const auto& [magic, format] : {std::pair{"PK\3\4"sv, "zip"}, std::pair{"\3757zXZ"sv, "xz"},
                                      std::pair{"\x28\xB5\x2F\xFD"sv, "zstd"}}) {
    if (head.starts_with(magic))
      throw Error(fmt::format("this is a {} file; unpack it first", format));
  }
  if (head.starts_with("\x1F\x8B")) return through<Gzip>(std::move(file));
  if (head.starts_with("BZh")) return through<Bzip2>(std::move(file));
  return file;
}

}  // namespace reschur
