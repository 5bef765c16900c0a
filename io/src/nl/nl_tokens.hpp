#pragma once

#include <memory>
#include <optional>

#include "reschur/core/compressed_matrix.hpp"
#include "reschur/core/line_reader.hpp"

namespace reschur {

/// The letters and numbers of an .nl file, which are the same in its text and its binary form.
class NlTokens {
 public:
  virtual ~NlTokens() = default;

  /// That of the next segment, operator or kind of bound. Empty at the end of the file.
  virtual std::optional<char> letter() = 0;
  virtual long long integer(int bytes) = 0;
  virtual double real() = 0;
  virtual std::string word() = 0;
  /// The comment on the latest letter's line, in which a writer may give a name.
  virtual std::string comment() const { return {}; }
  /// Throws an Error that names the place.
  [[noreturn]] virtual void fail(std::string_view cause) const = 0;

  long long integer() { return integer(4); }
  /// From 0 to size − 1.
  Index index(long long size, std::string_view noun);
  Index count();
};

std::unique_ptr<NlTokens> text_tokens(LineReader& lines);
/// From byte `start` on, in this machine's byte order.
std::unique_ptr<NlTokens> binary_tokens(std::string name, std::string bytes, std::size_t start);

}  // namespace reschur
