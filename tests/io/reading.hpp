#pragma once

#include "reschur/io/formats.hpp"
#include "support/support.hpp"

namespace reschur::test {

inline constexpr double inf = infinity;

using Reader = Problem (*)(LineReader&, const ReadOptions&);

struct Read {
  Read(Reader reader, const std::string& text, bool relax = false) {
    LineReader lines("file", text);
    problem =
        reader(lines, {relax, [&](const std::string& warning) { warnings += warning + "\n"; }});
  }
  Problem problem;
  std::string warnings;
};

/// Each text must be refused with a message that holds its cause.
inline void expect_refusals(Reader reader,
                            const std::vector<std::pair<std::string, std::string>>& cases) {
  for (const auto& one : cases) {
    EXPECT_THAT(error_of([&] { const Read read(reader, one.first); }), HasSubstr(one.second))
        << one.first;
  }
}

}  // namespace reschur::test
