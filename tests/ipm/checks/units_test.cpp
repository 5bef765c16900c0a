// The status and the answer do not depend on units, on a constant, or on an unrelated block.

#include "support/planted.hpp"

namespace reschur::test {
namespace {

using ::testing::DoubleNear;

/// Strictly convex, so that x is unique.
constexpr Traits unique{.variables = 12, .rows = 8, .rank = 3};

unsigned unit_seeds() { return ranks().is_distributed() ? 2 : 25; }

/// What each variable, each row and the objective are multiplied by.
struct Units {
  Units(const Problem& problem, double variable, double row, double cost)
      : variables(problem.columns(), variable), rows(problem.rows(), row), objective(cost) {}

  Problem apply(Problem problem) const {
    for (int j = 0; j < problem.columns(); ++j) {
      for (int p = problem.q.starts[j]; p < problem.q.starts[j + 1]; ++p) {
        problem.q.values[p] *= objective / (variables[j] * variables[problem.q.indices[p]]);
      }
      for (int p = problem.a.starts[j]; p < problem.a.starts[j + 1]; ++p) {
        problem.a.values[p] *= rows[problem.a.indices[p]] / variables[j];
      }
      problem.c[j] *= objective / variables[j];
      problem.lower[j] *= variables[j];
      problem.upper[j] *= variables[j];
    }
    for (int i = 0; i < problem.rows(); ++i) {
      problem.row_lower[i] *= rows[i];
      problem.row_upper[i] *= rows[i];
    }
    return problem;
  }

  std::vector<double> variables;
  std::vector<double> rows;
  double objective;
};

/// A power of two from 2^−most to 2^most, so that no digit of the data changes.
double power(Random& random, int most) { return std::exp2(random.below(2 * most + 1) - most); }

Problem beside(Problem first, const Problem& second) {
  const auto add_block = [](CompressedMatrix& matrix, const CompressedMatrix& block, int offset) {
    for (int j = 0; j < block.lines(); ++j) {
      for (int p = block.starts[j]; p < block.starts[j + 1]; ++p) {
        matrix.append(offset + block.indices[p], block.values[p]);
      }
      matrix.end_line();
    }
  };
  add_block(first.q, second.q, first.columns());
  add_block(first.a, second.a, first.rows());
  for (const auto part :
       {&Problem::c, &Problem::lower, &Problem::upper, &Problem::row_lower, &Problem::row_upper}) {
    (first.*part).insert((first.*part).end(), (second.*part).begin(), (second.*part).end());
  }
  return first;
}

/// Large quantities at ordinary prices, at tiny ones, or ordinary quantities at large prices.
Problem large_block(unsigned seed) {
  const Problem block = plant_optimum(seed + 500, {.variables = 8, .rows = 5}).problem;
  const double size = std::exp2(20 + seed % 13);
  const double quantity = seed % 3 == 2 ? 1 : size;
  return Units(block, quantity, quantity, seed % 3 == 1 ? 1 : size).apply(block);
}

/// The same problem in another guise, and the factors on the variables that it begins with.
using Disguise = std::function<std::pair<Problem, std::vector<double>>(const Problem&, unsigned)>;

Disguise by_units(void (*choose)(Units&, Random&)) {
  return [choose](const Problem& problem, unsigned seed) {
    Random random(seed);
    Units units(problem, 1, 1, 1);
    choose(units, random);
    return std::pair(units.apply(problem), units.variables);
  };
}

const std::map<std::string, Disguise> changes{
    {"variable_units", by_units([](Units& units, Random& random) {
       for (double& factor : units.variables) factor = power(random, 20);
     })},
    {"row_units", by_units([](Units& units, Random& random) {
       for (double& factor : units.rows) factor = power(random, 30);
     })},
    {"objective_units",
     by_units([](Units& units, Random& random) { units.objective = power(random, 40); })},
    {"all_tiny", by_units([](Units& units, Random&) {
       units.objective = std::exp2(-30);
       std::ranges::fill(units.variables, units.objective);
       std::ranges::fill(units.rows, units.objective);
     })},
    {"constant",
     [](Problem problem, unsigned seed) {
       problem.constant += std::pow(-10, 3 + seed % 13);
       return std::pair(problem, std::vector<double>(problem.columns(), 1));
     }},
    {"unrelated_block", [](const Problem& problem, unsigned seed) {
       return std::pair(beside(problem, large_block(seed)),
                        std::vector<double>(problem.columns(), 1));
     }}};

void expect_point(const Result& result, const std::vector<double>& factors,
                  const std::vector<double>& x) {
  ASSERT_EQ(to_string(result.status), "optimal") << notes(result);
  for (std::size_t j = 0; j < x.size(); ++j) EXPECT_NEAR(result.x[j] / factors[j], x[j], 1e-5);
}

class RanksUnits : public ::testing::TestWithParam<std::string> {};

TEST_P(RanksUnits, LeaveTheOptimumAlone) {
  for (unsigned seed = 0; seed < unit_seeds(); ++seed) {
    SCOPED_TRACE(seed);
    const auto [problem, x] = plant_point(seed, unique);
    const auto [changed, factors] = changes.at(GetParam())(problem, seed);
    expect_point(solve(changed), factors, x);
    expect_point(solve(changed, "ipm: {polish: never, presolve: false}"), factors, x);
  }
}

TEST_P(RanksUnits, LeaveAWarmStartsOptimumAlone) {
  for (unsigned seed = 0; seed < unit_seeds(); ++seed) {
    SCOPED_TRACE(seed);
    const auto [problem, x] = plant_point(seed, unique);
    Problem earlier = problem;
    for (double& cost : earlier.c) cost += 0.5;
    Solver solver(Config(), make_registry(), ranks());
    solver.solve(changes.at(GetParam())(earlier, seed).first);
    const auto [changed, factors] = changes.at(GetParam())(problem, seed);
    Result result = solver.resolve(changed);
    ranks().broadcast(result.x);
    expect_point(result, factors, x);
  }
}

TEST_P(RanksUnits, HideNoContradictionAndNoRay) {
  int unproved = 0;
  for (unsigned seed = 0; seed < unit_seeds(); ++seed) {
    const Disguise& change = changes.at(GetParam());
    const Problem infeasible = change(plant_infeasible(seed, unique), seed).first;
    EXPECT_EQ(to_string(solve(infeasible).status), "primal_infeasible") << "seed " << seed;
    const Problem unbounded =
        change(add_ray(plant_optimum(seed, unique).problem, seed), seed).first;
    const Result result = solve(unbounded);
    if (result.status == Status::dual_infeasible) continue;
    // A ray's residual must be small beside its value, in the user's units. Rounding can forbid
    // that.
    ++unproved;
    EXPECT_GT(result.status, Status::dual_infeasible) << "seed " << seed;
    EXPECT_THAT(notes(result), HasSubstr("rounding spoils")) << "seed " << seed;
  }
  EXPECT_LE(unproved, GetParam() == "row_units" || GetParam() == "all_tiny" ? 3 : 0);
}

INSTANTIATE_TEST_SUITE_P(All, RanksUnits,
                         ::testing::Values("variable_units", "row_units", "objective_units",
                                           "all_tiny", "constant", "unrelated_block"),
                         test_name);

TEST(RanksPolish, PutsActiveVariablesOnTheirBoundsAndZeroesTheOtherMultipliers) {
  // Minimise |x − (−1, 3, 1)|² / 2 with x ≥ 0, x1 + x2 ≤ 3 and x0 + x1 ≤ 9.
  const Problem problem{.q = {{0, 1, 2, 3}, {0, 1, 2}, {1, 1, 1}},
                        .c = {1, -3, -1},
                        .a = {{0, 1, 3, 4}, {1, 0, 1, 0}, {1, 1, 1, 1}},
                        .row_lower = {-infinity, -infinity},
                        .row_upper = {3, 9},
                        .lower = {0, 0, 0},
                        .upper = {infinity, infinity, infinity}};
  const auto near = [](double value) { return DoubleNear(value, 1e-12); };
  const Result result = solve(problem, "ipm: {polish: always}");
  EXPECT_THAT(notes(result), HasSubstr("polished"));
  EXPECT_THAT(result.x, ElementsAre(0, near(2.5), near(0.5)));
  EXPECT_THAT(result.y, ElementsAre(near(-0.5), 0));
  EXPECT_THAT(result.z, ElementsAre(near(1), 0, 0));
  EXPECT_GT(solve(problem, "ipm: {polish: never}").z[1], 0);
}

TEST(RanksInaccurate, APointThatPassesOnlyInNormIsNoOptimum) {
  // The start is optimal for the second row, in watts, and breaks the first by half.
  const Problem problem{.q = {{0, 1, 2, 2, 2}, {0, 1}, {1, 1}},
                        .c = {0, 0, 1, 3},
                        .a = {{0, 1, 2, 3, 4}, {0, 0, 1, 1}, {1, 1, 1, 1}},
                        .row_lower = {1, 1e12},
                        .row_upper = {1, 1e12},
                        .lower = {-infinity, -infinity, 0, 0},
                        .upper = {infinity, infinity, infinity, infinity},
                        .row_names = {"batch", "load"}};
  const Start start{{1, 1, 1e12, 0}, {1, 1}, {0, 0, 0, 2}};
  const auto solve_from_start = [&](const char* iterations) {
    const Config config = Config().set("ipm.max_iterations", iterations).set("ipm.polish", "never");
    return Solver(config, make_registry(), ranks()).solve(problem, start);
  };
  const Result stopped = solve_from_start("0");
  EXPECT_EQ(to_string(stopped.status), "inaccurate");
  EXPECT_THAT(notes(stopped), AllOf(HasSubstr("iteration_limit"), HasSubstr("batch")));
  Result finished = solve_from_start("200");
  ranks().broadcast(finished.x);
  expect_point(finished, {1, 1}, {0.5, 0.5});
}

}  // namespace
}  // namespace reschur::test
