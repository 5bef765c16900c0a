#include "reschur/core/host/platform.hpp"

#include <fmt/core.h>

#include "support/support.hpp"

namespace reschur::test::platform_parts {
namespace {

TEST(Platform, StrtodReadsWhatFromCharsDoes) {
  std::vector<std::string> texts{"",         "-",         ".",     "+1",     " 1",     "1 2",
                                 "0x10",     "1e",        "1e+",   "1.5D3",  "1,5",    "-.5e-3x",
                                 "inf",      "-Infinity", "1e400", "-1e400", "1e-400", "4e-320",
                                 "0e999999", "5.",        "e5"};
  Random random(1);
  for (int k = 0; k < 200; ++k)
    texts.push_back(fmt::format("{:.25g}", random.uniform() * random.magnitude(300)));
  for (const std::string& text : texts) {
    double expected = 7;
    double value = 7;
    const auto wanted = std::from_chars(text.data(), text.data() + text.size(), expected);
    const auto found = platform::read_real_by_strtod(text, value);
    EXPECT_TRUE(found.ptr == wanted.ptr && found.ec == wanted.ec) << text;
    EXPECT_EQ(value, expected) << text;
  }
}

}  // namespace
}  // namespace reschur::test::platform_parts
