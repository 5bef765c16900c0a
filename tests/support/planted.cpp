#include "support/planted.hpp"

#include <numeric>

#include "support/dense.hpp"

namespace reschur::test {
namespace {

Dense as_dense(const CompressedMatrix& columns, int rows, int count) {
  Dense matrix = Dense::Zero(rows, count);
  for (int j = 0; j < columns.lines(); ++j) {
    for (int p = columns.starts[j]; p < columns.starts[j + 1]; ++p) {
      matrix(columns.indices[p], j) += columns.values[p];
    }
  }
  return matrix;
}

/// Bounds that `value` meets, and a multiplier that fits them.
double surround(Random& random, double value, const Traits& traits, std::vector<double>& lower,
                std::vector<double>& upper) {
  const double below = random.chance(0.5) ? value - random.uniform(0.1, 2) : -traits.no_bound;
  const double above = random.chance(0.5) ? value + random.uniform(0.1, 2) : traits.no_bound;
  const double size = traits.degenerate && random.chance(0.4) ? 0 : random.uniform(0.1, 2);
  const int kind = random.below(6);
  const bool at_lower = kind == 0 || kind == 2;
  const bool at_upper = kind == 1 || kind == 2;
  lower.push_back(at_lower ? value : below);
  upper.push_back(at_upper ? value : above);
  return at_lower ? size : at_upper ? -size : 0;
}

void append_row(Problem& problem, Dense& a, const Column& row, double lower, double upper) {
  a.conservativeResize(a.rows() + 1, Eigen::NoChange);
  a.bottomRows(1) = row.transpose();
  problem.row_lower.push_back(lower);
  problem.row_upper.push_back(upper);
  problem.a = by_columns(a);
}

/// Multiples of 1/64, whose sums and products are exact.
Dense coarse(const Dense& matrix) { return (matrix * 64).array().round() / 64; }

}  // namespace

std::pair<Problem, std::vector<double>> plant_point(unsigned seed, const Traits& traits) {
  Random random(seed);
  const int n = traits.variables;
  const double density = std::min(0.3, 6.0 / n);
  Dense factor = coarse(random_dense(random, static_cast<int>(traits.rank * n), n, density / 2));
  Dense a = coarse(random_dense(random, traits.rows, n, density));
  for (int i = 0; traits.reducible && i + 4 < traits.rows; i += 5) {
    a.row(i) = Column::Unit(n, random.below(n)) * (random.chance(0.5) ? 2 : -0.5);
    a.row(i + 1) = a.row(i + 2) * (random.chance(0.5) ? 3 : -1);
    a.row(i + 3) *= random.below(2);
  }
  if (traits.reducible) {
    a.col(0).setZero();
    factor.col(0).setZero();
  }
  const Dense q = factor.transpose() * factor;
  const Column x = coarse(3 * random_dense(random, n, 1));
  Problem problem;
  Column y(a.rows());
  Column z(n);
  for (int i = 0; i < y.size(); ++i)
    y[i] = surround(random, a.row(i).dot(x), traits, problem.row_lower, problem.row_upper);
  for (int j = 0; j < n; ++j) z[j] = surround(random, x[j], traits, problem.lower, problem.upper);
  const Column c = a.transpose() * coarse(y) + coarse(z) - q * x;
  problem.c.assign(c.begin(), c.end());
  problem.constant = random.uniform();
  problem.q = by_columns(q);
  problem.a = by_columns(a);

  for (int extra = 0; extra < 2; ++extra) {
    const Column first = coarse(random_dense(random, n, 1, density));
    const Column second = coarse(random_dense(random, n, 1, density));
    const Column sum = first + second;
    for (const Column& row : {first, second, sum}) {
      if (traits.dependent) append_row(problem, a, row, row.dot(x), row.dot(x));
    }
    for (const Column& row : {first, second, Column(-sum)}) {
      if (traits.pinched) append_row(problem, a, row, row.dot(x), infinity);
    }
  }
  return {problem, {x.begin(), x.end()}};
}

Planted plant_optimum(unsigned seed, const Traits& traits) {
  const auto [problem, point] = plant_point(seed, traits);
  const Column x = as_column(point);
  const Dense q = as_dense(problem.q, problem.columns(), problem.columns());
  const double objective = x.dot(q * x) / 2 + as_column(problem.c).dot(x) + problem.constant;
  return {traits.decades > 0 ? disguise(problem, seed, traits.decades) : problem, objective};
}

Problem plant_infeasible(unsigned seed, const Traits& traits) {
  Random random(seed + 1000);
  Problem problem = plant_optimum(seed, traits).problem;
  Dense a = as_dense(problem.a, problem.rows(), problem.columns());
  Column sum = Column::Zero(problem.columns());
  double least = 0;
  for (int i = 0; i < problem.rows(); ++i) {
    if (problem.row_lower[i] <= -1e9 || random.chance(0.3)) continue;
    sum += a.row(i);
    least += problem.row_lower[i];
  }
  append_row(problem, a, sum, -infinity, least - 0.01 * (1 + std::abs(least)));
  return problem;
}

Problem add_ray(Problem problem, unsigned seed) {
  Random random(seed + 2000);
  const int n = problem.columns();
  // The three new columns add up to zero, in A and in Q.
  const Dense mixing = coarse(random_dense(random, n, 2, 0.2));
  Dense basis(n, n + 3);
  basis << Dense::Identity(n, n), mixing, -mixing.rowwise().sum();
  problem.a = by_columns(as_dense(problem.a, problem.rows(), n) * basis);
  problem.q = by_columns(basis.transpose() * as_dense(problem.q, n, n) * basis);
  problem.c.insert(problem.c.end(), {1, -2, 0.5});
  problem.lower.insert(problem.lower.end(), {0, -infinity, -1});
  problem.upper.resize(n + 3, infinity);
  return problem;
}

Problem disguise(const Problem& problem, unsigned seed, double decades) {
  Random random(seed + 3000);
  const auto shuffled_scaling = [&](int size) {
    std::vector<int> order(size);
    std::iota(order.begin(), order.end(), 0);
    for (int k = size - 1; k > 0; --k) std::swap(order[k], order[random.below(k + 1)]);
    Dense matrix = Dense::Zero(size, size);
    // Powers of two change no digit, so the planted answer stays exact.
    for (int k = 0; k < size; ++k)
      matrix(order[k], k) = std::exp2(std::round(std::log2(random.magnitude(decades))));
    return std::pair(matrix, order);
  };
  const int n = problem.columns();
  const auto [columns, column_order] = shuffled_scaling(n);
  const auto [rows, row_order] = shuffled_scaling(problem.rows());
  Problem result = problem;
  result.q = by_columns(columns.transpose() * as_dense(problem.q, n, n) * columns);
  result.a = by_columns(rows.transpose() * as_dense(problem.a, problem.rows(), n) * columns);
  for (int k = 0; k < n; ++k) {
    const int j = column_order[k];
    result.c[k] = problem.c[j] * columns(j, k);
    result.lower[k] = problem.lower[j] / columns(j, k);
    result.upper[k] = problem.upper[j] / columns(j, k);
  }
  for (int k = 0; k < problem.rows(); ++k) {
    const int i = row_order[k];
    result.row_lower[k] = problem.row_lower[i] * rows(i, k);
    result.row_upper[k] = problem.row_upper[i] * rows(i, k);
  }
  return result;
}

double claim_error(const Problem& problem, const Result& result) {
  const int n = problem.columns();
  const int m = problem.rows();
  if (result.status > Status::dual_infeasible || std::ssize(result.x) != n) return infinity;
  const double sense = problem.sense == Sense::maximize ? -1 : 1;
  Dense both(n + m, n);
  both << Dense::Identity(n, n), as_dense(problem.a, m, n);
  Column lower(n + m);
  Column upper(n + m);
  Column multipliers(n + m);
  lower << as_column(problem.lower), as_column(problem.row_lower);
  upper << as_column(problem.upper), as_column(problem.row_upper);
  multipliers << as_column(result.z), as_column(result.y);
  if (result.status == Status::optimal) multipliers *= sense;
  const Column x = as_column(result.x);
  const Column c = sense * as_column(problem.c);
  const Column qx = sense * as_dense(problem.q, n, n) * x;
  const Column values = both * x;
  const auto norm = [](const Column& v) { return v.size() == 0 ? 0 : v.cwiseAbs().maxCoeff(); };

  double support = 0;
  double violation = 0;
  double escape = norm(qx);
  for (int k = 0; k < n + m; ++k) {
    if (multipliers[k] != 0) support += multipliers[k] * (multipliers[k] > 0 ? lower[k] : upper[k]);
    violation = std::max({violation, lower[k] - values[k], values[k] - upper[k]});
    if (std::isfinite(values[k] < 0 ? lower[k] : upper[k]))
      escape = std::max(escape, std::abs(values[k]));
  }
  const Column forces = both.transpose() * multipliers;
  if (result.status == Status::primal_infeasible)
    return support > 0 ? norm(forces) / support : infinity;
  if (result.status == Status::dual_infeasible) return c.dot(x) < 0 ? escape / -c.dot(x) : infinity;
  if (!std::isfinite(support)) return infinity;
  return std::max(
      {violation / (1 + norm(values)),
       norm(qx + c - forces) / (1 + std::max({norm(qx), norm(c), norm(multipliers.head(n)),
                                              norm(forces - multipliers.head(n))})),
       std::abs(x.dot(qx + c) - support) /
           (1 + std::max({std::abs(x.dot(qx)), std::abs(x.dot(c)), std::abs(support)}))});
}

::testing::AssertionResult is_optimum(const Problem& problem, const Result& result,
                                      double objective) {
  const double error = claim_error(problem, result);
  if (result.status == Status::optimal && error <= 1.1e-8 &&
      std::abs(result.objective - objective) <= 1e-6 * (1 + std::abs(objective))) {
    return ::testing::AssertionSuccess();
  }
  return ::testing::AssertionFailure()
         << to_string(result.status) << " with the error " << error << " and the objective "
         << result.objective << ", not " << objective << "\n"
         << notes(result);
}

}  // namespace reschur::test
