#include "io/reading.hpp"

namespace reschur::test {
namespace {

/// Eight lines with the rows e and g, and the variables x and y, before `more`.
std::string model(const std::string& more) {
  return "NAME\nROWS\n N c\n E e\n G g\nCOLUMNS\n x c 1 e 1\n y g 2\n" + more + "ENDATA\n";
}

Problem from_mps(const std::string& text) { return Read(read_mps, text).problem; }

TEST(Mps, ReadsFixedFormWithSpacesInNamesAndBlankFields) {
  const Problem problem = from_mps(
      "NAME          TWO WORDS\nROWS\n L  ROW 1\n N  COST\nCOLUMNS\n"
      "    X 1       COST               1.5   ROW 1            1.0D1\n"
      "    X 2       ROW 1               -2\n"
      "              COST                 3\n"
      "RHS\n              ROW 1                4   COST                 7\n"
      "BOUNDS\n UP           X 2                  9\nENDATA");
  EXPECT_EQ(problem.name, "TWO WORDS");
  EXPECT_THAT(problem.column_names, ElementsAre("X 1", "X 2"));
  EXPECT_THAT(problem.c, ElementsAre(1.5, 3));
  EXPECT_THAT(problem.a.values, ElementsAre(10, -2));
  EXPECT_THAT(problem.row_upper, ElementsAre(4));
  EXPECT_THAT(problem.upper, ElementsAre(inf, 9));
  EXPECT_EQ(problem.constant, -7);
}

TEST(Mps, ReadsFreeFormWithOddNamesAndComments) {
  const Problem problem = from_mps(
      "* comment\nrows $ comment\nn 1 $ comment\ng $r\n\ncolumns\nRHS 1 2 $r 3 * comment\n"
      "\t5\t$r\t4 $comment here\nrhs\n*not_data 1 1\n $r 6\nbounds\nup 5 8\nendata\n* comment\n");
  EXPECT_THAT(problem.column_names, ElementsAre("RHS", "5"));
  EXPECT_THAT(problem.a.values, ElementsAre(3, 4));
  EXPECT_THAT(problem.row_lower, ElementsAre(6));
  EXPECT_THAT(problem.upper, ElementsAre(inf, 8));
}

TEST(Mps, TakesTheSenseAndTheObjectivesNameOnOneLineOrTwo) {
  for (const std::string header :
       {"OBJSENSE MAX\nOBJNAME b\n", "OBJSENSE\n    maximize\nOBJNAME\n b\n",
        "OBJSENSE\nMAX\nOBJNAME\nb\n"}) {
    const Problem problem =
        from_mps("NAME\n" + header + "ROWS\n N a\n N b\nCOLUMNS\n x a 1 b 2\nENDATA");
    EXPECT_EQ(problem.sense, Sense::maximize);
    EXPECT_THAT(problem.c, ElementsAre(2));
  }
}

TEST(Mps, AppliesRangesOfEitherSignToEveryRowType) {
  const Problem problem = from_mps(
      "ROWS\n E a\n E b\n G c\n G d\n L e\n L f\nCOLUMNS\nRHS\n r a 5 b 5\n r c 5 d 5\n r e 5 f 5\n"
      "RANGES\n r a 2 b -2\n r c 2 d -2\n r e 2 f -1e30\nENDATA");
  EXPECT_THAT(problem.row_lower, ElementsAre(5, 3, 5, 5, 3, -inf));
  EXPECT_THAT(problem.row_upper, ElementsAre(7, 5, 7, 7, 5, 5));
}

TEST(Mps, AppliesEveryBoundType) {
  for (const auto& [bounds, lower, upper] : std::vector<std::tuple<std::string, double, double>>{
           {" LO b x -1\n", -1, inf},
           {" FX b x 2\n", 2, 2},
           {" FR b x\n", -inf, inf},
           {" FR x\n", -inf, inf},
           {" MI b x 0\n UP b x 3\n", -inf, 3},
           {" UP b x 3\n PL b x\n", 0, inf},
           {" UP b x 0\n", 0, 0},
           {" UP b x -1\n", -inf, -1},
           {" UP b x -1\n LO b x 0\n", 0, -1},
           {" LO b x -1e20\n UP b x Infinity\n", -inf, inf}}) {
    const Problem problem = from_mps(model("BOUNDS\n" + bounds));
    EXPECT_EQ(std::pair(problem.lower[0], problem.upper[0]), std::pair(lower, upper)) << bounds;
  }
  EXPECT_THAT(Read(read_mps, model("BOUNDS\n UP b x -1\n")).warnings,
              HasSubstr("file:10: variable \"x\" has a negative upper"));
}

TEST(Mps, TheFirstSetWinsWithAWarning) {
  const Read file(
      read_mps,
      model("RHS\n a e 1\n b e 2 g 2\nRANGES\n a g 1\n b g 5\nBOUNDS\n UP a x 1\n UP b y 1\n"));
  EXPECT_THAT(file.problem.row_lower, ElementsAre(1, 0));
  EXPECT_THAT(file.problem.row_upper, ElementsAre(1, 1));
  EXPECT_THAT(file.problem.upper, ElementsAre(1, inf));
  EXPECT_THAT(file.warnings,
              AllOf(HasSubstr("RHS set \"b\""), HasSubstr("RANGES set"), HasSubstr("BOUNDS set")));
}

TEST(Mps, EveryQuadraticSectionGivesTheSameMatrix) {
  for (const std::string section :
       {"QUADOBJ\n x x 2\n x y 1\n", "QUADOBJ\n y x 1\n x x 2\n",
        "QMATRIX\n y x 1\n x x 2\n x y 1\n", "QSECTION c\n x x 2\n y x 1\n",
        "QSECTION\n x x 2 y 1\n y x 1\n"}) {
    EXPECT_EQ(from_mps(model(section)).q, (CompressedMatrix{{0, 2, 3}, {0, 1, 0}, {2, 1, 1}}))
        << section;
  }
}

TEST(Mps, RelaxesIntegralityOnRequest) {
  const std::string text = model(
      " M 'MARKER' 'INTORG'\n i c 1\n M 'MARKER' 'INTEND'\nBOUNDS\n BV b x\n LO b y 2\n SC b y "
      "5\n");
  const Read file(read_mps, text, true);
  EXPECT_THAT(file.problem.lower, ElementsAre(0, 0, 0));
  EXPECT_THAT(file.problem.upper, ElementsAre(1, 5, inf));
  expect_refusals(read_mps,
                  {{text, "file:10: variable \"i\" is integer"}, {text, "--relax-integrality"}});
}

TEST(Mps, RefusesWithTheLineAndTheCause) {
  expect_refusals(
      read_mps,
      {{model(" z h 1\n"), "file:9: unknown row \"h\""},
       {model(" z c 1,5\n"), "file:9: \"1,5\" is not a number; write a decimal point"},
       {model(" z c nan\n"), "file:9: a value is NaN"},
       {model(" z e 1e20\n"), "file:9: the coefficient 1e+20 is infinite"},
       {model(" z c\n"), "file:9: expected"},
       {model("RHS\n r e 1e30\n"), "file:10: row \"e\" would have to be infinite"},
       {model("RHS\n r e 1\n r e 2\n"), "file:11: row \"e\" has two different right sides"},
       {model("BOUNDS\n UP b z 1\n"), "file:10: unknown column \"z\""},
       {model("BOUNDS\n UP b x\n"), "needs a value"},
       {model("BOUNDS\n PL b x 1\n"), "takes no value"},
       {model("BOUNDS\n XX b x 1\n"), "unknown bound type"},
       {model("BOUNDS\n SC b x 1\n"), "semi-continuous"},
       {model("QMATRIX\n x x 1\n x y 1\n"), "file:11: QMATRIX is not symmetric"},
       {model("QUADOBJ\n x y 1\n y x 1\n"), "both ways round"},
       {model("QUADOBJ\n x x 1\nQMATRIX\n"), "both QUADOBJ and QMATRIX"},
       {model("QSECTION g\n x x 1\n"), "quadratic constraints"},
       {model("QCMATRIX g\n"), "quadratic constraints"},
       {model("SOS\n"), "SOS constraints"},
       {model("INDICATORS\n"), "indicator constraints"},
       {model("BOUND\n"), "unknown section \"BOUND\""},
       {model("") + "QUADOBJ\n", "file:10: there is data after ENDATA"},
       {"ROWS\n N c\nCOLUMNS\n x c 1\n", "file:4: the file ends before ENDATA"},
       {"ROWS\n N c\n G c\n", "file:3: row \"c\" is declared twice"},
       {"OBJSENSE\n SIDEWAYS\n", "MIN or MAX"},
       {"OBJNAME d\nROWS\n N c\nENDATA", "file:1: OBJNAME names \"d\""},
       {"", "no model"}});
}

}  // namespace
}  // namespace reschur::test
