#include "nl/nl_tokens.hpp"

#include <fmt/core.h>

#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>

#include "reschur/core/error.hpp"
#include "reschur/core/text.hpp"

namespace reschur {
namespace {

constexpr const char* nl_cut_short = "the file is cut short";

class TextTokens : public NlTokens {
 public:
  explicit TextTokens(LineReader& lines) : lines_(lines) {}

  std::optional<char> letter() override {
    if (!trim(rest_).empty()) fail("unexpected " + quote(trim(rest_)));
    if (!advance()) return std::nullopt;
    const char found = rest_.front();
    rest_.remove_prefix(1);
    return found;
  }

  long long integer(int /*bytes*/) override {
    const double value = real();
    if (value != std::floor(value) || std::abs(value) > std::numeric_limits<Index>::max())
      fail(fmt::format("expected a whole number below 2147483648, not {}", value));
    return static_cast<long long>(value);
  }

  double real() override {
    const std::string_view text = next_word();
    const auto value = parse_number(text);
    if (!value) fail(not_a_number(text));
    return *value;
  }

  std::string word() override { return std::string(next_word()); }
  std::string comment() const override { return std::string(comment_); }
  void fail(std::string_view cause) const override { lines_.fail(cause); }

 private:
  /// To the next character that is no blank, and in no comment.
  bool advance() {
    while ((rest_ = trim(rest_)).empty()) {
      const auto line = lines_.next();
      if (!line) return false;
      const std::size_t mark = line->find('#');
      rest_ = line->substr(0, mark);
      comment_ = mark == std::string_view::npos ? "" : trim(line->substr(mark + 1));
    }
    return true;
  }

  std::string_view next_word() {
    if (!advance()) fail(nl_cut_short);
    const std::string_view text = rest_.substr(0, rest_.find_first_of(" \t"));
    rest_.remove_prefix(text.size());
    return text;
  }

  LineReader& lines_;
  std::string_view rest_;
  std::string_view comment_;
};

class BinaryTokens : public NlTokens {
 public:
  BinaryTokens(std::string name, std::string bytes, std::size_t start)
      : name_(std::move(name)), bytes_(std::move(bytes)), place_(start) {}

  std::optional<char> letter() override {
    return place_ < bytes_.size() ? std::optional(bytes_[place_++]) : std::nullopt;
  }
  long long integer(int bytes) override {
    return bytes == 2 ? take<std::int16_t>() : take<std::int32_t>();
  }
  double real() override { return take<double>(); }
  std::string word() override { return std::string(take_bytes(count())); }
  void fail(std::string_view cause) const override {
    throw Error(fmt::format("{}, byte {}: {}", name_, place_, cause));
  }

 private:
  std::string_view take_bytes(std::size_t size) {
    if (size > bytes_.size() - place_) fail(nl_cut_short);
    place_ += size;
    return std::string_view(bytes_).substr(place_ - size, size);
  }

  template <class T>
  T take() {
    T value{};
    std::memcpy(&value, take_bytes(sizeof value).data(), sizeof value);
    return value;
  }

  std::string name_;
  std::string bytes_;
  std::size_t place_;
};

}  // namespace

Index NlTokens::index(long long size, std::string_view noun) {
  const long long value = integer();
  if (value < 0 || value >= size)
    fail(fmt::format("there is no {} {}; the header counts {}", noun, value, size));
  return static_cast<Index>(value);
}

Index NlTokens::count() {
  const long long value = integer();
  if (value < 0) fail(fmt::format("the count {} is negative", value));
  return static_cast<Index>(value);
}

std::unique_ptr<NlTokens> text_tokens(LineReader& lines) {
  return std::make_unique<TextTokens>(lines);
}

std::unique_ptr<NlTokens> binary_tokens(std::string name, std::string bytes, std::size_t start) {
  return std::make_unique<BinaryTokens>(std::move(name), std::move(bytes), start);
}

}  // namespace reschur
