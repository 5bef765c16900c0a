#include "reschur/io/generators.hpp"
#include "support/planted.hpp"

namespace reschur::test {
namespace {

/// Its optimum is x = (0.5, 0.5), with the objective 0.75.
Problem small() {
  return {.q = {{0, 2, 4}, {0, 1, 0, 1}, {2, 1, 1, 2}},
          .c = {0, 0},
          .a = {{0, 1, 2}, {0, 0}, {1, 1}},
          .row_lower = {1},
          .row_upper = {1},
          .lower = {0, -1e20},
          .upper = {1e30, infinity}};
}

std::string refusal(const Problem& problem) {
  return error_of([&] { solve(problem); });
}

TEST(RanksInput, TakesUnsortedAndRepeatedEntriesAndEitherTriangle) {
  Problem problem = small();
  problem.q = {{0, 3, 5}, {1, 0, 0, 1, 0}, {1, 0.5, 1.5, 2, 1}};
  problem.a = {{0, 2, 3}, {0, 0, 0}, {3, -2, 1}};
  EXPECT_NEAR(solve(problem).objective, 0.75, 1e-8);
  problem.q_symmetry = Symmetry::triangle;
  EXPECT_THAT(refusal(problem), HasSubstr("both sides of its diagonal"));
  problem.q = {{0, 1, 3}, {0, 0, 1}, {2, 1, 2}};
  EXPECT_NEAR(solve(problem).objective, 0.75, 1e-8);
  problem.q = {{0, 2, 3}, {0, 1, 1}, {2, 1, 2}};
  EXPECT_NEAR(solve(problem).objective, 0.75, 1e-8);
}

TEST(RanksInput, RefusesBadArraysByName) {
  const std::vector<std::pair<void (*)(Problem&), std::string>> faults{
      {[](Problem& p) { p.c[1] = NAN; }, "the cost of variable 1 is nan"},
      {[](Problem& p) { p.a.values[1] = infinity; },
       "the entry of A for row 0 and variable 1 is inf"},
      {[](Problem& p) { p.q.values[3] = NAN; }, "the entry of Q for variable 1 and variable 1"},
      {[](Problem& p) { p.upper[0] = NAN; }, "the upper bound of variable 0 is nan"},
      {[](Problem& p) { p.row_lower[0] = infinity; }, "the lower bound of row 0 is inf"},
      {[](Problem& p) { p.constant = NAN; }, "constant"},
      {[](Problem& p) { p.lower.pop_back(); }, "lower has 1 entries, but c has 2"},
      {[](Problem& p) { p.a.starts.pop_back(); }, "a.starts has 2 entries"},
      {[](Problem& p) { p.a.starts[1] = 7; }, "a.starts must rise"},
      {[](Problem& p) { p.q.values.pop_back(); }, "q.values has 3 entries"},
      {[](Problem& p) { p.a.indices[1] = 1; },
       "column 1 of a has the row index 1, but there are 1 rows"},
      {[](Problem& p) { p.q.indices[0] = -1; }, "row index -1"},
      {[](Problem& p) { p.q.values[1] = 0; }, "Q is not symmetric"}};
  for (const auto& [spoil, cause] : faults) {
    Problem problem = small();
    spoil(problem);
    EXPECT_THAT(refusal(problem), HasSubstr(cause));
  }
}

TEST(RanksConvexity, RefusesNegativeCurvatureAndNamesAVariable) {
  Problem problem = small();
  problem.column_names = {"a", "b"};
  problem.q.values = {2, 0, 0, -1e-6};
  EXPECT_THAT(refusal(problem), AllOf(HasSubstr("not convex"), HasSubstr("variable \"b\"")));
  problem.q.values = {0, 1, 1, 0};
  EXPECT_THAT(refusal(problem), HasSubstr("not convex"));
  problem.q.values = {2, 1, 1, 2};
  problem.sense = Sense::maximize;
  EXPECT_THAT(refusal(problem), HasSubstr("not concave"));
}

TEST(RanksConvexity, AllowsRoundingInASingularMatrix) {
  Problem problem = small();
  problem.q.values = {1, 1.000001, 1.000001, 1};
  EXPECT_EQ(solve(problem).status, Status::optimal);
  problem.q.values = {1, 1.001, 1.001, 1};
  EXPECT_THAT(refusal(problem), HasSubstr("not convex"));
}

TEST(RanksConvexity, SolvesWithTheMeanOfTrianglesThatDifferInSinglePrecision) {
  Problem problem = small();
  const double above = std::nextafter(0.999F, 1.0F);
  problem.q.values = {1, 0.999F, above, 1};
  const Result result = solve(problem);
  EXPECT_EQ(result.status, Status::optimal);
  // Either triangle alone would move x by 7e-6.
  EXPECT_NEAR(result.x[0], 0.5, 1e-6);
  problem.q.values = {1, 0.999, 0.9991, 1};
  EXPECT_THAT(refusal(problem), HasSubstr("not symmetric"));
}

TEST(RanksConvexity, TakesADiagonalThatIsNegativeByRoundingAsZero) {
  Problem problem = small();
  problem.q.values = {-9e-11, 0, 0, 10};
  problem.c = {1, -4};
  for (const char* yaml : {"ipm: {presolve: true}", "ipm: {presolve: false}"}) {
    for (const auto& [row_lower, x, y] :
         {std::tuple{1.0, 0.5, 0.5}, std::tuple{-infinity, 0.0, 0.4}}) {
      problem.row_lower = {row_lower};
      const Result result = solve(problem, yaml);
      EXPECT_EQ(result.status, Status::optimal);
      EXPECT_THAT(result.x,
                  ElementsAre(::testing::DoubleNear(x, 1e-6), ::testing::DoubleNear(y, 1e-6)));
    }
  }
}

TEST(RanksConvexity, IsNotBlindedByHugeEntriesElsewhere) {
  Problem problem{.q = {{0, 2, 4, 5}, {0, 1, 0, 1, 2}},
                  .c = {0, 0, 0},
                  .lower = {-1, -1, -1},
                  .upper = {1, 1, 1}};
  for (const auto& values : std::vector<std::vector<double>>{{-1e-6, 0, 0, 1, 1e18},
                                                             {1e-9, 2e-9, 2e-9, 1e-9, 1e18},
                                                             {1e-12, 2e-6, 2e-6, 1, 1e18},
                                                             {-1e-20, 0, 0, 1e-20, 1e-20}}) {
    problem.q.values = values;
    EXPECT_THAT(refusal(problem), HasSubstr("not convex")) << values[0];
  }
}

Problem with_diagonal_scaled(Problem problem, double factor) {
  for (Index j = 0; j < problem.columns(); ++j) {
    for (Index p = problem.q.starts[j]; p < problem.q.starts[j + 1]; ++p) {
      if (problem.q.indices[p] == j) problem.q.values[p] *= factor;
    }
  }
  return problem;
}

TEST(RanksConvexity, IsSoundWhicheverFactorizationIsNamed) {
  const Problem convex{
      .q = {{0, 3, 6, 9}, {0, 1, 2, 0, 1, 2, 0, 1, 2}, {1, 0.9, 0.9, 0.9, 1, 0.9, 0.9, 0.9, 1}},
      .c = {0, 0, 0},
      .lower = {-1, -1, -1},
      .upper = {1, 1, 1}};
  const Problem nonconvex = with_diagonal_scaled(generate("QPBAND", 2000), 0.9999);
  for (const std::string& name : builtin_names("factorization")) {
    const std::string yaml = "ipm: {convexity: {factorization: {type: " + name + "}}}";
    EXPECT_EQ(solve(convex, yaml).status, Status::optimal) << name;
    EXPECT_THAT(error_of([&] { solve(nonconvex, yaml); }), HasSubstr("not convex")) << name;
  }
}

TEST(RanksConvexity, FindsWhatNoSmallMinorShows) {
  EXPECT_THAT(refusal(with_diagonal_scaled(generate("QPBAND", 2000), 0.9999)),
              HasSubstr("not convex"));
  // This Q is too dear to factor, so it is searched.
  EXPECT_THAT(refusal(with_diagonal_scaled(generate("CVXQP1", 8000), 0.99)),
              HasSubstr("not convex"));
}

}  // namespace
}  // namespace reschur::test
