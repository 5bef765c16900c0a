#include <array>
#include <cmath>

#include "reschur/c/reschur.h"
#include "support/planted.hpp"

namespace reschur::test::from_c {
namespace {

class CApi : public ::testing::Test {
 public:
  ~CApi() override { reschur_destroy(solver); }

  int load(const Problem& p) const {
    const auto view = [](const CompressedMatrix& matrix) {
      return reschur_matrix{matrix.starts.data(), matrix.indices.data(), matrix.values.data()};
    };
    const reschur_problem given{p.columns(),
                                p.rows(),
                                view(p.q),
                                0,
                                p.c.data(),
                                p.constant,
                                p.sense == Sense::maximize ? 1 : 0,
                                view(p.a),
                                p.row_lower.data(),
                                p.row_upper.data(),
                                p.lower.data(),
                                p.upper.data()};
    return reschur_load(solver, &given);
  }

  Result solved() const {
    EXPECT_EQ(reschur_solve(solver), RESCHUR_OK) << reschur_last_error(solver);
    const reschur_result& r = *reschur_get_result(solver);
    return {static_cast<Status>(r.status),
            r.objective,
            {r.x, r.x + r.variables},
            {r.y, r.y + r.rows},
            {r.z, r.z + r.variables}};
  }

  std::string refusal(int code) const {
    return code == RESCHUR_BAD_INPUT ? reschur_last_error(solver) : "no refusal";
  }

  reschur_solver* solver = reschur_create();
};

TEST_F(CApi, SolvesUpdatesAndCertifies) {
  auto [problem, objective] = plant_optimum(1);
  ASSERT_EQ(load(problem), RESCHUR_OK);
  EXPECT_TRUE(is_optimum(problem, solved(), objective));
  for (auto [field, values] :
       {std::pair{RESCHUR_C, &problem.c}, std::pair{RESCHUR_Q_VALUES, &problem.q.values}}) {
    for (double& value : *values) value *= 2;
    ASSERT_EQ(reschur_update(solver, field, values->data(), static_cast<int>(values->size())),
              RESCHUR_OK);
  }
  EXPECT_TRUE(is_optimum(problem, solved(), 2 * objective - problem.constant));
  const Problem infeasible = plant_infeasible(1);
  ASSERT_EQ(load(infeasible), RESCHUR_OK);
  EXPECT_EQ(reschur_get_result(solver)->status, RESCHUR_NOT_SOLVED);
  EXPECT_LT(claim_error(infeasible, solved()), 1e-8);
  EXPECT_EQ(reschur_get_result(solver)->status, RESCHUR_PRIMAL_INFEASIBLE);
}

TEST_F(CApi, KeepsTheStartWhenVariablesComeAndGo) {
  // The nearest point to (1, 2, 3) below 2.5, and then to (3, 4) without the first two.
  const std::array starts{0, 1, 2, 3};
  const std::array<double, 3> ones{1, 1, 1}, upper{2.5, 2.5, 2.5}, first{-1, -2, -3},
      second{-3, -4};
  reschur_problem problem{.variables = 3,
                          .q = {starts.data(), starts.data(), ones.data()},
                          .c = first.data(),
                          .upper = upper.data()};
  ASSERT_EQ(reschur_load(solver, &problem), RESCHUR_OK);
  EXPECT_NEAR(solved().x[2], 2.5, 1e-9);
  EXPECT_EQ(reschur_get_result(solver)->rung, RESCHUR_COLD_START);
  problem.variables = 2;
  problem.c = second.data();
  EXPECT_EQ(refusal(reschur_reshape(solver, &problem, std::array{2, 2}.data(), nullptr)),
            "variable 1 cannot have had the index 2, since an earlier one had it");
  EXPECT_EQ(solved().x.size(), 3);
  ASSERT_EQ(reschur_reshape(solver, &problem, std::array{2, -1}.data(), nullptr), RESCHUR_OK);
  EXPECT_EQ(solved().x, (std::vector{2.5, 2.5}));
  const reschur_result& result = *reschur_get_result(solver);
  EXPECT_EQ(result.rung, RESCHUR_KEPT_FACTOR);
  EXPECT_EQ(result.polished, 1);
  EXPECT_EQ(result.primal_residual, 0);
}

TEST_F(CApi, DifferentiatesBothWays) {
  using ::testing::DoubleNear;
  using ::testing::Pointwise;
  const auto near = [](const std::vector<double>& truth) {
    return Pointwise(DoubleNear(1e-8), truth);
  };
  // The least of x² + xy + y² with x + y = 2 is at (1, 1), and has the multiplier 3.
  const std::array<int, 3> q_starts{0, 1, 3}, q_rows{0, 0, 1}, a_starts{0, 1, 2}, a_rows{0, 0};
  const std::array<double, 3> q{2, 1, 2}, ones{1, 1, 1}, first{1, 0, 0}, mixed{0, 1, 0};
  const reschur_problem problem{.variables = 2,
                                .rows = 1,
                                .q = {q_starts.data(), q_rows.data(), q.data()},
                                .q_is_triangle = 1,
                                .a = {a_starts.data(), a_rows.data(), ones.data()},
                                .row_lower = q.data(),
                                .row_upper = q.data()};
  std::vector<double> in_q(3), in_c(2), in_a(2), in_side(1), x(2), y(1);
  const reschur_gradient gradient{in_q.data(), in_c.data(), in_a.data(), in_side.data()};
  int flags = -1;
  const auto adjoint = [&](double smoothing) {
    return reschur_adjoint(solver, first.data(), nullptr, nullptr, smoothing, &gradient, &flags);
  };
  ASSERT_EQ(reschur_load(solver, &problem), RESCHUR_OK);
  EXPECT_THAT(refusal(adjoint(0)), HasSubstr("call reschur_solve first"));
  solved();
  EXPECT_THAT(refusal(adjoint(-1)), HasSubstr("smoothing is -1"));
  EXPECT_EQ(flags, -1);
  ASSERT_EQ(adjoint(0), RESCHUR_OK);
  EXPECT_EQ(flags, 0);
  EXPECT_THAT(in_q, near({-0.5, 0, 0.5}));
  EXPECT_THAT(in_c, near({-0.5, 0.5}));
  EXPECT_THAT(in_a, near({1, -2}));
  EXPECT_THAT(in_side, near({0.5}));

  const reschur_change change{.q_values = mixed.data(), .c = first.data()};
  ASSERT_EQ(reschur_derivative(solver, &change, 0, x.data(), y.data(), nullptr, nullptr),
            RESCHUR_OK);
  EXPECT_THAT(x, near({-0.5, 0.5}));
  EXPECT_THAT(y, near({1.5}));
  EXPECT_EQ(refusal(reschur_derivative(solver, nullptr, 0, x.data(), nullptr, nullptr, nullptr)),
            "change is null");

  ASSERT_EQ(reschur_update(solver, RESCHUR_Q_VALUES, ones.data(), 3), RESCHUR_OK);
  solved();
  ASSERT_EQ(adjoint(0), RESCHUR_OK);
  EXPECT_EQ(flags, RESCHUR_NOT_UNIQUE);
}

TEST_F(CApi, ARefusalNamesItsCauseAndChangesNothing) {
  EXPECT_EQ(refusal(reschur_solve(solver)), "no problem has been loaded");
  auto [problem, objective] = plant_optimum(2);
  ASSERT_EQ(load(problem), RESCHUR_OK);
  const std::vector<double> spoilt(problem.c.size(), NAN);
  EXPECT_EQ(refusal(reschur_update(solver, RESCHUR_C, spoilt.data(), problem.columns())),
            "the cost of variable 0 is nan");
  EXPECT_THAT(refusal(reschur_update(solver, RESCHUR_C, spoilt.data(), 1)),
              HasSubstr("count is 1"));
  EXPECT_THAT(refusal(reschur_configure(solver, "ipm: {tolerence: 1}")),
              HasSubstr("did you mean \"tolerance\""));
  EXPECT_THAT(refusal(reschur_read(solver, "/nowhere.mps")), HasSubstr("/nowhere.mps"));
  EXPECT_EQ(refusal(reschur_load(solver, nullptr)), "problem is null");
  Problem wrong = problem;
  wrong.a.indices[0] = -1;
  EXPECT_THAT(refusal(load(wrong)), HasSubstr("row index -1"));
  EXPECT_TRUE(is_optimum(problem, solved(), objective));
  EXPECT_STREQ(reschur_last_error(solver), "");
  EXPECT_EQ(reschur_solve(nullptr), RESCHUR_BAD_INPUT);
}

}  // namespace
}  // namespace reschur::test::from_c
