#include "io/reading.hpp"
#include "reschur/io/ampl.hpp"
#include "support/problem_data.hpp"

namespace reschur::test::nl {
namespace {

/// For two variables, one row and an objective.
std::string header(char form = 'g', const std::string& integers = "0 0") {
  return form + std::string("3 1 1 0\n 2 1 1 0 0\n 0 1\n 0 0\n 0 2 0\n 0 0 0 1\n ") + integers +
         " 0 0 0\n 2 0\n 0 0\n 0 0 0 0 0\n";
}

std::string model(const std::string& objective, const std::string& body = "n0\n",
                  const std::string& before = "") {
  return header() + before + "C0 #limit\n" + body + "O0 0 #cost\n" + objective +
         "r\n1 4\nb\n0 -1 1\n3\nJ0 2\n0 1\n1 2\n";
}

TEST(Nl, MultipliesOutNestedAndNamedExpressions) {
  // With e = 2x + (y − 1), this is e · (e + 3) / 2 − (−y)² = 2x² + 2xy − y²/2 + x + y/2 − 1.
  const Problem problem =
      Read(read_nl_text, model("o1\no3\no2\nv2\no54\n3\nv2\nn1\ns2\nn2\no5\no16\nv1\nn2\n",
                               "o0\nv2\nn5\n", "V2 1 0\n0 2\no1\nv1\nn1\n"))
          .problem;
  EXPECT_THAT(problem.q.values, ElementsAre(4, 2, 2, -1));
  EXPECT_THAT(problem.c, ElementsAre(1, 0.5));
  EXPECT_EQ(problem.constant, -1);
  EXPECT_THAT(problem.a.values, ElementsAre(3, 3));
  EXPECT_THAT(problem.row_upper, ElementsAre(0));
  EXPECT_THAT(problem.lower, ElementsAre(-1, -inf));
  EXPECT_THAT(problem.row_names, ElementsAre("limit"));
  EXPECT_THAT(problem.column_names, ElementsAre("_svar[1]", "_svar[2]"));
}

TEST(Nl, ASumMayBeNestedAsDeeplyAsItIsLong) {
  std::string sum;
  for (int k = 0; k < 100000; ++k) sum += "o0\nv0\n";
  EXPECT_THAT(Read(read_nl_text, model(sum + "v1\n")).problem.c, ElementsAre(100000, 1));
}

TEST(Nl, TheBinaryFormGivesTheSameProblem) {
  std::string bytes = header('b');
  const auto put = [&](auto... values) {
    (bytes.append(reinterpret_cast<const char*>(&values), sizeof values), ...);
  };
  put('S', 0, 1, 2, 'i', 'd', 0, 7);
  put('C', 0, 'n', 0.0, 'O', 0, 0, 'o', 2, 'l', 3, 'o', 5, 'v', 1, 's', short{2});
  put('r', '1', 4.0, 'b', '0', -1.0, 1.0, '3', 'k', 1, 1, 'J', 0, 2, 0, 1.0, 1, 2.0);
  const Scratch scratch;
  scratch.write("m.row", "limit\ncost\n");
  Problem problem = read_model(scratch.write("m.nl", bytes));
  EXPECT_THAT(problem.row_names, ElementsAre("limit"));
  EXPECT_TRUE(data_of(problem) ==
              data_of(Read(read_nl_text, model("o2\nn3\no5\nv1\nn2\n")).problem));
  bytes.pop_back();
  EXPECT_THAT(error_of([&] { read_model(scratch.write("m.nl", bytes)); }),
              AllOf(HasSubstr("byte"), HasSubstr("cut short")));
}

TEST(Nl, RefusesEachSegmentThatIsGivenTwice) {
  const std::string sound = model("v2\n", "n0\n", "V2 0 0\nv0\n") + "x0\nd0\nk1\n1\nG0 1\n0 1\n";
  EXPECT_THAT(Read(read_nl_text, sound).problem.c, ElementsAre(2, 0));
  for (const char* segment : {"V2 0 0\nv1\n", "C0\nn0\n", "O0 0\nn0\n", "r\n1 4\n", "b\n3\n3\n",
                              "J0 1\n0 1\n", "G0 1\n0 1\n", "x0\n", "d0\n", "k1\n1\n"}) {
    expect_refusals(read_nl_text, {{sound + segment, "given twice"}});
  }
}

TEST(Nl, RefusesWhatIsNoQuadraticProgramByName) {
  const std::string sound = model("n0\n");
  expect_refusals(
      read_nl_text,
      {{model("n0\n", "o2\nv0\nv1\n"), "file:14: row \"limit\" is quadratic"},
       {model("n0\n", "v2\n", "V2 0 0\no44\nv0\n"), "row \"limit\" uses exp"},
       {model("o5\nv0\nn3\n"), "objective \"cost\" has a variable to the power 3"},
       {model("o2\nv0\no2\nv0\nv1\n"), "more than two variables"},
       {model("o3\nn1\nv0\n"), "divides by a variable"},
       {model("v9\n"), "no variable or named expression 9"},
       {model("o2\nn1,5\nv0\n"), "comma"},
       {model("o2\nnnan\nv0\n"), "is nan"},
       {header('g', "1 0") + sound.substr(header().size()), "\"_svar[2]\" is integer"}});
  for (std::size_t end = 0; end + 2 < sound.size(); ++end)
    expect_refusals(read_nl_text, {{sound.substr(0, end), "file"}});
}

}  // namespace
}  // namespace reschur::test::nl
