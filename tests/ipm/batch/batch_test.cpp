#include "reschur/ipm/batch.hpp"

#include <cmath>

#include "support/planted.hpp"

namespace reschur::test::batches {
namespace {

using ::testing::DoubleNear;
using ::testing::Each;
using ::testing::Pointwise;

std::vector<double> part(const std::vector<double>& all, int k, std::size_t size) {
  const std::span own = std::span(all).subspan(k * size, size);
  return {own.begin(), own.end()};
}

void append(std::vector<double>& all, const std::vector<double>& own, double factor = 1) {
  for (const double value : own) all.push_back(factor * value);
}

/// Problem k is the planted one with its objective times k + 1, so all have one x.
Batch scaled_copies(const Problem& problem, int count) {
  Batch batch{count, problem};
  for (int k = 0; k < count; ++k) {
    append(batch.q, problem.q.values, k + 1);
    append(batch.c, problem.c, k + 1);
    append(batch.constant, {problem.constant}, k + 1);
  }
  return batch;
}

TEST(Batches, FindThePlantedOptima) {
  for (const int variables : {20, 120}) {
    const auto [problem, objective] = plant_optimum(1, {.variables = variables, .rank = 2});
    BatchSolver solver(Config(), make_registry());
    const BatchResult& result = solver.solve(scaled_copies(problem, 7));
    EXPECT_THAT(result.statuses, Each(Status::optimal));
    EXPECT_EQ(result.rungs[0] == Rung::active_set, variables == 20);
    for (int k = 0; k < 7; ++k) {
      Result own{Status::optimal, result.objectives[k] / (k + 1), part(result.x, k, variables)};
      append(own.y, part(result.y, k, problem.rows()), 1.0 / (k + 1));
      append(own.z, part(result.z, k, variables), 1.0 / (k + 1));
      EXPECT_TRUE(is_optimum(problem, own, objective)) << k;
    }
  }
}

/// The least of q x² / 2 + c x with a x ≤ 1, where q is shared.
Batch scalars() {
  return {.count = 3,
          .shared = {.q = {{0, 1}, {0}, {2}},
                     .c = {0},
                     .a = {{0, 1}, {0}, {0}},
                     .row_lower = {-infinity},
                     .row_upper = {1},
                     .lower = {-infinity},
                     .upper = {infinity}},
          .c = {-4, 2, 6},
          .a = {4, 1, 1}};
}

TEST(Batches, SumTheGradientInWhatIsShared) {
  BatchSolver solver(Config(), make_registry());
  const auto near = [](const std::vector<double>& truth) {
    return Pointwise(DoubleNear(1e-8), truth);
  };
  EXPECT_THAT(solver.solve(scalars()).x, near({0.25, -1, -3}));
  const BatchGradient gradient = solver.adjoint({.x = {1, 1, 1}});
  EXPECT_TRUE(gradient.each.report.differentiable());
  EXPECT_THAT(gradient.c, near({0, -0.5, -0.5}));
  EXPECT_THAT(gradient.a(solver.batch()), near({-1.0 / 16, 0, 0}));
  EXPECT_THAT(gradient.q(solver.batch()), near({0.5 + 1.5}));
  EXPECT_THAT(gradient.row_upper, near({0.25}));
}

TEST(Batches, RefuseOneProblemOrTheWhole) {
  BatchSolver solver(Config(), make_registry());
  EXPECT_THAT(error_of([&] { solver.adjoint({}); }), HasSubstr("no batch has been solved"));
  Batch batch = scalars();
  batch.c[1] = NAN;
  const BatchResult& result = solver.solve(batch);
  EXPECT_THAT(result.statuses,
              ElementsAre(Status::optimal, Status::numerical_failure, Status::optimal));
  EXPECT_THAT(result.errors, ElementsAre(std::pair(1, "the cost of variable 0 is nan")));
  const BatchGradient gradient = solver.adjoint({.x = {1, NAN, 1}});
  EXPECT_NEAR(gradient.q(batch)[0], 1.5, 1e-8);
  EXPECT_TRUE(gradient.reports[1].inaccurate);

  batch.shared.row_upper[0] = NAN;
  EXPECT_THAT(error_of([&] { solver.solve(batch); }), HasSubstr("row 0"));
  batch.a.pop_back();
  EXPECT_EQ(error_of([&] { solver.solve(batch); }),
            "a has 2 entries, but needs 1 for each of 3 problems");
}

TEST(Batches, ShowEachProblemAndStopWhenAsked) {
  struct Follower : BatchObserver {
    void on_problem(Index index) override { seen.push_back(index); }
    bool should_stop() override { return seen.size() == 3; }
    std::vector<Index> seen;
  } follower;
  BatchSolver solver(Config::from_yaml("ipm: {method: interior_point}"), make_registry());
  const BatchResult& result =
      solver.solve(scaled_copies(plant_optimum(2).problem, 4), {}, &follower);
  EXPECT_THAT(follower.seen, ElementsAre(0, 1, 2));
  EXPECT_THAT(result.statuses, ElementsAre(Status::optimal, Status::optimal, Status::interrupted,
                                           Status::interrupted));
  EXPECT_TRUE(std::isnan(result.x.back()));
}

}  // namespace
}  // namespace reschur::test::batches
