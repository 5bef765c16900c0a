#include "ipm/dense_model.hpp"
#include "presolve/presolve.hpp"
#include "support/planted.hpp"

namespace reschur::test {
namespace {

/// Adds to a model what presolve is to find, in ways that leave its optimal objective as it is.
class Clutter {
 public:
  Clutter(const Problem& problem, unsigned seed)
      : model_(model_of(problem)),
        random_(seed),
        variables_(problem.columns()),
        rows_(problem.rows()) {}

  Problem problem() const { return problem_of(model_); }

  /// A copy w = s x + t takes over a variable's bounds, and its place in some rows.
  void add_doubleton() {
    const Index j = random_.below(variables_);
    const double s = factor();
    const double t = random_.below(5) - 2;
    const auto [low, high] = std::minmax({s * model_.lower[j] + t, s * model_.upper[j] + t});
    const Index w = add_variable(0, low, high);
    if (random_.chance(0.5)) model_.lower[j] = -infinity;
    if (random_.chance(0.5)) model_.upper[j] = infinity;
    for (Index i = 0; i < rows_; ++i) {
      if (model_.a(i, j) == 0 || random_.chance(0.5)) continue;
      model_.a(i, w) = std::exchange(model_.a(i, j), 0) / s;
      model_.row_lower[i] += model_.a(i, w) * t;
      model_.row_upper[i] += model_.a(i, w) * t;
    }
    add_row({{w, 1}, {j, -s}}, t, t);
  }

  /// A free variable names a sum, and bears part of its terms' cost.
  void add_named_sum() {
    const double cost = factor();
    const Index w = add_variable(cost, -infinity, infinity);
    const Index row = add_row({{w, -1}}, 0, 0);
    for (int k = 0; k < 4; ++k) {
      const Index j = random_.below(variables_);
      const double entry = factor();
      model_.a(row, j) += entry;
      model_.c[j] -= cost * entry;
    }
  }

  /// A flow between two free potentials, as in a power grid. It is best at its bound.
  void add_flow() {
    const Index from = add_variable(-1, -infinity, infinity);
    const Index to = add_variable(1, -infinity, infinity);
    const Index flow = add_variable(0, -2, 2);
    add_row({{flow, 1}, {from, -4}, {to, 4}}, 0, 0);
    add_row({{from, 1}, {to, -1}}, -1, 1);
    add_row({{flow, 1}, {from, 1}, {to, 1}}, -1, 1);
    model_.constant += 0.5;
  }

  /// The row holds its variables at zero, whatever they would be worth.
  void add_forcing_row() {
    const double sign = factor();
    const Index row = add_row({}, sign > 0 ? -infinity : 0, sign > 0 ? 0 : 3);
    for (int k = 0; k < 3; ++k) {
      const double side = factor();
      const Index j = add_variable(9 * factor(), std::min(side, 0.0), std::max(side, 0.0));
      model_.a(row, j) = sign * side;
      model_.a(random_.below(rows_), j) = factor();
    }
  }

  /// One of three items is chosen. The row implies their upper bounds, another row is redundant,
  /// and one item is a dearer copy of the best.
  void add_choice() {
    const Index best = add_variable(-1, 0, 1);
    const Index copy = add_variable(-1, 0, 0.5);
    const Index other = add_variable(2, 0, 1);
    add_row({{best, 1}, {copy, 2}, {other, 1}}, 1, 1);
    add_row({{best, 1}, {copy, 2}, {other, -1}}, -2, 5);
    model_.constant += 1;
  }

  /// A variable without curvature becomes the sum of two, each with half its range.
  void split_column() {
    const Index j = random_.below(variables_);
    if (!model_.q.col(j).isZero(0)) return;
    const double s = factor();
    const auto [low, high] = std::minmax({(model_.lower[j] /= 2) / s, (model_.upper[j] /= 2) / s});
    const Index twin = add_variable(s * model_.c[j], low, high);
    model_.a.col(twin) = s * model_.a.col(j);
  }

  /// It costs something, and helps no row.
  void add_dominated_column() {
    const Index j = add_variable(random_.below(3), 0, 4);
    for (Index i = 0; i < rows_; ++i) {
      if (model_.row_lower[i] == -infinity) model_.a(i, j) = std::abs(factor());
      if (model_.row_upper[i] == infinity) model_.a(i, j) = -std::abs(factor());
    }
  }

 private:
  /// A power of two with a sign, so that nothing is rounded.
  double factor() { return std::ldexp(random_.chance(0.5) ? 1 : -1, random_.below(3) - 1); }

  static void append(Column& values, double value) {
    values.conservativeResize(values.size() + 1);
    values[values.size() - 1] = value;
  }

  Index add_variable(double cost, double lower, double upper) {
    const auto count = static_cast<Index>(model_.c.size());
    model_.q.conservativeResizeLike(Dense::Zero(count + 1, count + 1));
    model_.a.conservativeResizeLike(Dense::Zero(model_.a.rows(), count + 1));
    append(model_.c, cost);
    append(model_.lower, lower);
    append(model_.upper, upper);
    return count;
  }

  Index add_row(const std::vector<std::pair<Index, double>>& terms, double lower, double upper) {
    const auto count = static_cast<Index>(model_.a.rows());
    model_.a.conservativeResizeLike(Dense::Zero(count + 1, model_.a.cols()));
    for (const auto& [j, entry] : terms) model_.a(count, j) = entry;
    append(model_.row_lower, lower);
    append(model_.row_upper, upper);
    return count;
  }

  DenseModel model_;
  Random random_;
  Index variables_;
  Index rows_;
};

Traits traits_for(unsigned seed) { return {.variables = 56, .rows = 48, .rank = 0.1 * (seed % 3)}; }

Problem cluttered(const Problem& problem, unsigned seed) {
  Clutter clutter(problem, seed);
  for (const auto add : {&Clutter::add_doubleton, &Clutter::add_named_sum, &Clutter::add_flow,
                         &Clutter::add_forcing_row, &Clutter::add_choice, &Clutter::split_column,
                         &Clutter::add_dominated_column}) {
    for (int k = 0; k < 3; ++k) (clutter.*add)();
  }
  return clutter.problem();
}

TEST(Reductions, EachKindIsFoundAndUndone) {
  const std::pair<void (Clutter::*)(), int> kinds[] = {
      {&Clutter::add_doubleton, 1},       {&Clutter::add_named_sum, 1}, {&Clutter::add_flow, 1},
      {&Clutter::add_forcing_row, 3},     {&Clutter::add_choice, 1},    {&Clutter::split_column, 1},
      {&Clutter::add_dominated_column, 1}};
  constexpr int count = 8;
  for (unsigned seed = 0; const auto& [add, variables] : kinds) {
    SCOPED_TRACE(seed);
    const auto [plain, objective] = plant_optimum(seed, traits_for(0));
    Clutter clutter(plain, ++seed);
    for (int k = 0; k < count; ++k) (clutter.*add)();
    const Problem problem = clutter.problem();
    const Model model = model_of(problem);
    Presolve presolve(model);
    presolve.prune();
    const Index before = presolve.reduced().variables().size();
    presolve.deepen();
    // Those that are added to a fixed variable are gone before.
    EXPECT_GE(before - presolve.reduced().variables().size(), variables * count / 2);
    const Result result = solve(problem, "ipm: {polish: never}");
    EXPECT_TRUE(is_optimum(problem, result, objective));
    EXPECT_THAT(notes(result), ::testing::Not(HasSubstr("stalled")));
  }
}

TEST(Reductions, GiveThePlantedOptimumAsASolveWithoutThemDoes) {
  for (unsigned seed = 0; seed < 12; ++seed) {
    SCOPED_TRACE(seed);
    const auto [plain, objective] = plant_optimum(seed, traits_for(seed));
    const Problem problem = disguise(cluttered(plain, seed), seed, seed % 2);
    const Result result = solve(problem);
    EXPECT_TRUE(is_optimum(problem, result, objective));
    EXPECT_THAT(notes(result), ::testing::Not(HasSubstr("stalled")));
    EXPECT_TRUE(is_optimum(problem, solve(problem, "ipm: {presolve: false}"), objective));
  }
}

TEST(Reductions, LeaveCertificatesForTheUsersModel) {
  for (unsigned seed = 0; seed < 6; ++seed) {
    SCOPED_TRACE(seed);
    const Traits traits = traits_for(seed);
    for (const auto& [plain, status] :
         {std::pair(plant_infeasible(seed, traits), Status::primal_infeasible),
          std::pair(add_ray(plant_optimum(seed, traits).problem, seed), Status::dual_infeasible)}) {
      const Problem problem = cluttered(plain, seed);
      const Result result = solve(problem);
      EXPECT_EQ(to_string(result.status), to_string(status));
      EXPECT_LE(claim_error(problem, result), 1e-6);
    }
  }
}

TEST(Reductions, CarryAWarmStartOver) {
  for (unsigned seed = 0; seed < 6; ++seed) {
    SCOPED_TRACE(seed);
    const auto [plain, objective] = plant_optimum(seed, traits_for(seed));
    const Problem problem = cluttered(plain, seed);
    Solver solver(Config::from_yaml("ipm: {polish: never}"), make_registry());
    solver.solve(problem);
    const Result again = solver.resolve(problem);
    EXPECT_TRUE(is_optimum(problem, again, objective));
    EXPECT_LE(again.totals.ip_iterations, 2);
  }
}

}  // namespace
}  // namespace reschur::test
