#include "reschur/core/line_reader.hpp"

#include "reschur/core/text.hpp"
#include "reschur/io/output_file.hpp"
#include "support/support.hpp"

namespace reschur::test {
namespace {

using namespace std::string_literals;

std::vector<std::string> all_lines(LineReader&& reader) {
  std::vector<std::string> lines;
  while (const auto line = reader.next()) lines.emplace_back(*line);
  return lines;
}

std::vector<std::string> lines_of(const std::string& bytes) { return all_lines({"file", bytes}); }

TEST(LineReader, TakesEveryLineEnding) {
  EXPECT_THAT(lines_of("a\nb\r\nc\rd\r\r\ne"), ElementsAre("a", "b", "c", "d", "", "e"));
  EXPECT_THAT(lines_of("a\r\n\x1A"), ElementsAre("a"));
  EXPECT_THAT(lines_of(""), IsEmpty());
}

TEST(LineReader, JoinsWhatItsChunksCutApart) {
  for (int length = 32764; length < 32770; ++length) {
    std::string wide = "\xFF\xFE";
    for (int k = 0; k < length; ++k) wide += "a\0"s;
    EXPECT_THAT(lines_of(wide + "\x3D\xD8\x00\xDE\r\0\n\0b\0"s),
                ElementsAre(std::string(length, 'a') + "\U0001F600", "b"));
  }
}

TEST(LineReader, NamesWhatItCannotRead) {
  EXPECT_EQ(error_of([] { lines_of("ab\ncd\0"s); }),
            "file:2: a zero byte; this is not a text file");
  EXPECT_THAT(error_of([] { lines_of("PK\3\4"); }), HasSubstr("zip"));
  EXPECT_THAT(error_of([] { lines_of("\xFF\xFE\0\0a\0\0\0"s); }), HasSubstr("UTF-32"));
}

TEST(LineReader, NoticesCompressedDataThatIsCutShort) {
  const Scratch scratch;
  for (const std::string name : {"text.gz", "text.bz2"}) {
    OutputFile(scratch / name).write("one\ntwo\n");
    const std::string bytes = scratch.read(name);
    EXPECT_THAT(lines_of(bytes + bytes), ElementsAre("one", "two", "one", "two"));
    for (std::size_t length = 4; length < bytes.size(); ++length) {
      EXPECT_THAT(error_of([&] { lines_of(bytes.substr(0, length)); }),
                  HasSubstr("damaged or cut short"))
          << name << length;
    }
  }
}

TEST(LineReader, SkipsZerosThatPadCompressedData) {
  const Scratch scratch;
  for (const std::string name : {"text.gz", "text.bz2"}) {
    OutputFile(scratch / name).write("one\n");
    const std::string bytes = scratch.read(name);
    for (const std::size_t zeros : {1, 512, 200000}) {
      const std::string padded = bytes + std::string(zeros, '\0');
      EXPECT_THAT(lines_of(padded), ElementsAre("one")) << name;
      EXPECT_THAT(lines_of(padded + padded), ElementsAre("one", "one")) << name;
      EXPECT_THAT(error_of([&] { lines_of(padded + "rubbish"); }), HasSubstr("damaged")) << name;
    }
    const std::string half = bytes.substr(0, bytes.size() / 2) + std::string(512, '\0');
    EXPECT_THAT(error_of([&] { lines_of(half); }), HasSubstr("damaged")) << name;
  }
}

TEST(LineReader, KeepsToItsLimits) {
  const Scratch scratch;
  OutputFile(scratch / "blank.gz").write(std::string(3 << 20, '\n'));
  const auto long_line = scratch.write("long", std::string(3 << 20, 'x'));
  EXPECT_THAT(error_of([&] {
                all_lines({long_line, {.line = 1 << 20}});
              }),
              HasSubstr(":1: the line is longer than 1 MiB"));
  EXPECT_THAT(error_of([&] {
                all_lines({long_line, {.total = 1 << 20}});
              }),
              HasSubstr("the text is longer than 1 MiB"));
  EXPECT_THAT(error_of([&] {
                all_lines({scratch / "blank.gz", {.unchecked = 1 << 20}});
              }),
              HasSubstr("expands more than"));
}

TEST(Text, ParsesWholeNumbersOnly) {
  EXPECT_EQ(parse_number("+1.5D2"), 150);
  EXPECT_EQ(parse_number("-.5"), -0.5);
  EXPECT_EQ(parse_number("1e999"), infinity);
  EXPECT_EQ(parse_number("1e-999"), 0);
  for (const char* text : {"", "+", "1,5", "1e", "1.2.3", "+-1", "0x10", "1d", "1 "})
    EXPECT_FALSE(parse_number(text)) << text;
}

TEST(Text, KeepsControlCharactersFromTheTerminal) {
  EXPECT_EQ(printable("a\x1B[2J\xC2\x9B\u00E9"), "a\\x1b[2J\\x9b\u00E9");
  EXPECT_EQ(printable("caf\xE9\x9B"), "caf\u00E9\\x9b");
}

}  // namespace
}  // namespace reschur::test
