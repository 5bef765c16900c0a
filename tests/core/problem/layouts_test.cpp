#include "reschur/core/validate.hpp"
#include "support/dense.hpp"
#include "support/planted.hpp"

namespace reschur::test {
namespace {

class RanksLayouts : public ::testing::Test {
 protected:
  static constexpr Index variables = 7;
  static constexpr Index rows = 5;

  static bool is_last_rank() { return ranks().rank() == ranks().size() - 1; }
  DistributedProblem sound() const { return distribute(planted_.problem, ranks()); }

  /// Also requires that every rank gets the same message, and that the solver still works.
  std::string refusal_of(const DistributedProblem& problem) const {
    Solver solver({}, make_registry(), ranks());
    std::string message = error_of([&] { solver.solve(problem); });
    EXPECT_EQ(message, ranks().broadcast_text(message));
    EXPECT_EQ(error_of([&] { solver.resolve(problem); }), message);
    EXPECT_EQ(error_of([&] { solver.solve(problem, Start{}); }), message);
    EXPECT_NEAR(solver.solve(sound()).objective, planted_.objective, 1e-6);
    return message;
  }

  struct VectorPart {
    std::string name;
    Vector DistributedProblem::*member;
    std::string expected;
  };
  static std::vector<VectorPart> vector_parts() {
    return {{"c", &DistributedProblem::c, "a has 7 columns"},
            {"lower", &DistributedProblem::lower, "a has 7 columns"},
            {"upper", &DistributedProblem::upper, "a has 7 columns"},
            {"row_lower", &DistributedProblem::row_lower, "a has 5 rows"},
            {"row_upper", &DistributedProblem::row_upper, "a has 5 rows"}};
  }

 private:
  Planted planted_ = plant_optimum(1, {.variables = variables, .rows = rows});
};

TEST_F(RanksLayouts, AVectorOfAnotherLengthIsRefusedByName) {
  for (const auto& [name, member, expected] : vector_parts()) {
    for (const Index length : {3, 9}) {
      DistributedProblem problem = sound();
      problem.*member = Vector(Layout::even(length, ranks()));
      EXPECT_THAT(refusal_of(problem),
                  AllOf(HasSubstr(name + " has " + std::to_string(length) + " entries"),
                        HasSubstr(expected)));
    }
  }
}

TEST_F(RanksLayouts, AMatrixOfAnotherShapeIsRefusedByName) {
  DistributedProblem problem = sound();
  problem.q = spread(Dense::Identity(6, 6));
  EXPECT_THAT(refusal_of(problem), AllOf(HasSubstr("q has 6 rows"), HasSubstr("a has 7 columns")));
  problem.q = spread(Dense::Identity(variables, 8));
  EXPECT_THAT(refusal_of(problem), HasSubstr("q has 8 columns"));
  problem = sound();
  problem.a = spread(Dense::Ones(4, variables));
  EXPECT_THAT(refusal_of(problem), AllOf(HasSubstr("row_lower has 5"), HasSubstr("a has 4 rows")));
}

TEST_F(RanksLayouts, APartThatOneRankLeavesUnsetIsRefusedOnAll) {
  EXPECT_THAT(refusal_of({}), HasSubstr("a is not set"));
  for (const auto& [name, member] :
       {std::pair{"q", &DistributedProblem::q}, std::pair{"a", &DistributedProblem::a}}) {
    DistributedProblem problem = sound();
    if (is_last_rank()) problem.*member = SparseMatrix();
    EXPECT_THAT(refusal_of(problem), HasSubstr(std::string(name) + " is not set"));
  }
  for (const auto& [name, member, expected] : vector_parts()) {
    DistributedProblem problem = sound();
    if (is_last_rank()) problem.*member = Vector();
    EXPECT_THAT(refusal_of(problem),
                AllOf(HasSubstr(name + " has 0 entries"), HasSubstr(expected)));
  }
}

TEST_F(RanksLayouts, TheRightLengthInOtherSharesIsRefused) {
  if (!ranks().is_distributed()) return;
  DistributedProblem problem = sound();
  Vector on_root(Layout(ranks().is_root() ? variables : 0, ranks()));
  if (is_last_rank()) problem.upper = std::move(on_root);
  EXPECT_THAT(refusal_of(problem), HasSubstr("on rank " + std::to_string(ranks().size() - 1) +
                                             ", upper has 7 entries (7 + 0"));
  problem = sound();
  problem.c = Vector(Layout(variables));
  EXPECT_THAT(refusal_of(problem), AllOf(HasSubstr("different communicators"), HasSubstr("for c")));
}

TEST_F(RanksLayouts, RanksThatPassDifferentProblemsAreRefused) {
  if (!ranks().is_distributed()) return;
  const Problem larger = plant_optimum(1).problem;
  const DistributedProblem other = distribute(larger, ranks());
  const DistributedProblem problem = sound();
  EXPECT_THAT(refusal_of(is_last_rank() ? other : problem),
              HasSubstr("the ranks together give it"));
}

TEST_F(RanksLayouts, EntriesThatDoNotFitTheirLayoutsAreRefused) {
  // On several ranks such a matrix cannot be constructed.
  if (ranks().is_distributed()) return;
  DistributedProblem problem = sound();
  const Layout columns = problem.c.layout();
  problem.q = {columns, columns, {}};
  EXPECT_THAT(refusal_of(problem), HasSubstr("q holds 0 rows, but its layout has 7"));
  problem.q = {columns, columns, {{0, 1, 1, 1, 1, 1, 1, 1}, {7}, {1}}};
  EXPECT_THAT(refusal_of(problem), HasSubstr("q has the column index 7, but 7 columns"));
  problem.q = {columns, columns, {{0, 1, 1, 1, 1, 1, 1, 2}, {0}, {1}}};
  EXPECT_THAT(refusal_of(problem), HasSubstr("the starts of q must rise"));
}

TEST_F(RanksLayouts, AProblemWithoutRowsNeedsNoRowBounds) {
  const Problem box{
      .q = {{0, 1, 2}, {0, 1}, {2, 2}}, .c = {-2, 2}, .lower = {0, 0}, .upper = {5, 5}};
  DistributedProblem problem = distribute(box, ranks());
  problem.row_lower = Vector();
  problem.row_upper = Vector();
  EXPECT_EQ(Solver({}, make_registry(), ranks()).solve(problem).objective, -1);
}

}  // namespace
}  // namespace reschur::test
