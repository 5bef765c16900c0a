#include "io/reading.hpp"

namespace reschur::test {
namespace {

Problem from_lp(const std::string& text) { return Read(read_lp, text).problem; }

TEST(Lp, ReadsAnObjective) {
  const Problem problem = from_lp(
      "\\ comment\nMAXIMIZE profit: 2x - y[1,-2] + 3 \\ comment\n + -1.5e1 x - [ 4 x^2\n + "
      "2x*y[1,-2] ]/2\nend");
  EXPECT_EQ(problem.sense, Sense::maximize);
  EXPECT_THAT(problem.column_names, ElementsAre("x", "y[1,-2]"));
  EXPECT_THAT(problem.c, ElementsAre(-13, -1));
  EXPECT_EQ(problem.constant, 3);
  EXPECT_EQ(problem.q, (CompressedMatrix{{0, 2, 3}, {0, 1, 0}, {-4, -1, -1}}));
}

TEST(Lp, BracketsWithoutADivisorCountInFull) {
  const Read file(read_lp, "min [ 3 x ^ 2 ]\nend");
  EXPECT_THAT(file.problem.q.values, ElementsAre(6));
  EXPECT_THAT(file.warnings, HasSubstr("no / 2"));
}

TEST(Lp, ReadsEveryFormOfRow) {
  const Problem problem = from_lp(
      "min\nsubject to\n c2: x + y >= 1\n x - 1 =< 2\n end: -1 <= x + x < 4\n 5 >= y\n 3 x\n + y\n "
      "= 0\n"
      " r: 0 x >= -inf\nEND");
  EXPECT_THAT(problem.row_names, ElementsAre("c2", "c2_", "end", "c4", "c5", "r"));
  EXPECT_THAT(problem.row_lower, ElementsAre(1, -inf, -1, -inf, 0, -inf));
  EXPECT_THAT(problem.row_upper, ElementsAre(inf, 3, 4, 5, 0, inf));
  EXPECT_THAT(problem.a.values, ElementsAre(1, 1, 2, 3, 1, 1, 1));
}

TEST(Lp, ReadsEveryFormOfBound) {
  const Read file(read_lp,
                  "min\nbounds\n a free\n -1 <= b <= 1\n c = 2\n 3 >= d\n -Infinity <= e\n max <= "
                  "-1\n 1e30 >= f >= 4\nend");
  EXPECT_THAT(file.problem.lower, ElementsAre(-inf, -1, 2, 0, -inf, 0, 4));
  EXPECT_THAT(file.problem.upper, ElementsAre(inf, 1, 2, 3, inf, -1, inf));
  EXPECT_THAT(file.warnings, HasSubstr("file:8: variable \"max\" has a negative upper bound"));
}

TEST(Lp, RelaxesIntegralityOnRequest) {
  const Read file(
      read_lp,
      "min a + b + c\nbounds\n 2 <= c <= 5\ngeneral\n a\nbinary\n b\nsemi-continuous\n c\nend",
      true);
  EXPECT_THAT(file.problem.lower, ElementsAre(0, 0, 0));
  EXPECT_THAT(file.problem.upper, ElementsAre(inf, 1, 5));
}

TEST(Lp, RefusesWithTheLineAndTheCause) {
  expect_refusals(
      read_lp, {{"x + y\nend", "file:1: expected Minimize or Maximize"},
                {"min x\nst\n x >= 1\n", "file:3: the file ends before End"},
                {"min x\nend\n x >= 1", "file:3: there is data after End"},
                {"min x y\nend", "not \"y\""},
                {"min 3 4 x\nend", "not \"4\""},
                {"min 1,5 x\nend", "decimal comma"},
                {"min x\nst\n x >= 2 y\n x <= 3\nend", "file:3: expected the end of the line"},
                {"min x\nst\n x >= y\nend", "expected a number"},
                {"min x\nst\n 1 <= x >= 2\nend", "two limits"},
                {"min x\nst\n a: x >= 1\n a: x <= 2\nend", "file:4: row \"a\" is declared twice"},
                {"min x + nan\nend", "NaN"},
                {"min inf x\nend", "infinite"},
                {"min x \u2212y\nend", "minus sign"},
                {"min x^2\nend", "belong in brackets"},
                {"min [ x^3 ]/2\nend", "only power"},
                {"min [ x^2 ]/3\nend", "only divisor"},
                {"min [ x^2", "the end of the file"},
                {"min x\nst\n [ x^2 ] <= 1\nend", "quadratic constraints"},
                {"min x\nst\n b = 1 -> x <= 1\nend", "indicator constraints"},
                {"min x\nsos\n s: S1:: x:1\nend", "SOS constraints"},
                {"min x\ngenerals\n x\nend", "--relax-integrality"},
                {"min x\nbounds\n x >= inf\nend", "would have to be infinite"}});
}

}  // namespace
}  // namespace reschur::test
