#include "presolve/log_scaling.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "reschur/core/compressed.hpp"
#include "reschur/core/products.hpp"

namespace reschur {
namespace {

/// Conjugate gradients stop when the squared corrections to the exponents sum to less than this,
/// which is a hundredth of a binary digit, in exponents that are then rounded to whole ones.
/// Only long chains of rows reach the limit, and what is left there changes neighbours alike.
constexpr double settled_squares = 1e-4;
constexpr int max_fit_iterations = 200;
/// Keeps the squares and products of factors finite.
constexpr double largest_exponent = 200;

/// The base-two logarithms of a Scaling's factors.
struct Exponents {
  void add(double factor, const Exponents& other) {
    lines.add(factor, other.lines);
    cost += factor * other.cost;
  }
  double dot(const Exponents& other) const { return lines.dot(other.lines) + cost * other.cost; }
  void multiply(const Exponents& other) {
    for (const auto block : both_blocks) (lines.*block).multiply(other.lines.*block);
    cost *= other.cost;
  }

  KktVector lines;
  double cost = 0;
};

/// With the exponents f, g and s of the variables, rows and cost, the logarithms gain
///     A_ij: g_i + f_j,   Q_jk: f_j + f_k + s,   c_j: f_j + s,   row bounds: g_i,   bounds: −f_j.
class NormalEquations {
 public:
  explicit NormalEquations(const Model& model)
      : diagonal{model.make_vector()}, rhs(diagonal), cost_coupling_(model.variables()) {
    q_ = count_entries(model.q, &KktVector::x);
    // Each pair of entries of Q is one datum.
    for (Index j = 0; j < model.c.size(); ++j) {
      cost_coupling_[j] = diagonal.lines.x[j];
      diagonal.cost += diagonal.lines.x[j] / 2;
      rhs.cost += rhs.lines.x[j] / 2;
      if (!count(model.c[j], &KktVector::x, j)) continue;
      ++cost_coupling_[j];
      ++diagonal.cost;
      rhs.cost -= std::log2(std::abs(model.c[j]));
    }
    diagonal.cost = model.communicator().sum(diagonal.cost);
    rhs.cost = model.communicator().sum(rhs.cost);
    a_ = count_entries(model.a, &KktVector::y);
    a_transposed_ = count_entries(model.a_transposed, &KktVector::x);
    for (Index j = 0; j < model.c.size(); ++j) {
      count(1 / smallest_bound(model.lower.x[j], model.upper.x[j]), &KktVector::x, j);
    }
    for (Index i = 0; i < model.rows().size(); ++i) {
      count(smallest_bound(model.lower.y[i], model.upper.y[i]), &KktVector::y, i);
    }
  }

  void apply(const Exponents& v, Exponents& result) const {
    for_products(a_transposed_, v.lines.y, [&](Index j, double product) {
      result.lines.x[j] = product + diagonal.lines.x[j] * v.lines.x[j] + v.cost * cost_coupling_[j];
    });
    if (q_.global_entries() > 0)
      for_products(q_, v.lines.x, [&](Index j, double product) { result.lines.x[j] += product; });
    for_products(a_, v.lines.x, [&](Index i, double product) {
      result.lines.y[i] = product + diagonal.lines.y[i] * v.lines.y[i];
    });
    result.cost = diagonal.cost * v.cost;
    result.cost += cost_coupling_.dot(v.lines.x);
  }

  Exponents diagonal;
  Exponents rhs;

 private:
  /// False for a datum that has no logarithm.
  bool count(double datum, Vector KktVector::*block, Index line) {
    if (datum == 0 || std::isinf(datum)) return false;
    ++(diagonal.lines.*block)[line];
    (rhs.lines.*block)[line] -= std::log2(std::abs(datum));
    return true;
  }

  /// Returns the matrix's pattern.
  SparseMatrix count_entries(const SparseMatrix& matrix, Vector KktVector::*block) {
    CompressedMatrix pattern = matrix.local_rows();
    auto entry = pattern.values.begin();
    for_each_entry(matrix.local_rows(), [&](Index line, Index, double value) {
      *entry++ = count(value, block, line) ? 1 : 0;
    });
    return {matrix.rows(), matrix.columns(), std::move(pattern)};
  }

  SparseMatrix q_;
  SparseMatrix a_;
  SparseMatrix a_transposed_;
  Vector cost_coupling_;
};

template <class Function>
void transform(Exponents& v, Function function) {
  for (const auto block : both_blocks) {
    for (double& value : (v.lines.*block).local()) value = function(value);
  }
  v.cost = function(v.cost);
}

}  // namespace

Scaling fit_logarithms(const Model& model, const Poll& poll) {
  const NormalEquations equations(model);
  Exponents inverse_diagonal = equations.diagonal;
  // A line without data has a zero residual, so any positive count will do for it.
  constexpr double least_count = 0.5;
  transform(inverse_diagonal, [](double count) { return 1 / (count > 0 ? count : least_count); });
  Exponents solution{model.make_vector()};
  Exponents residual = equations.rhs;
  Exponents direction = solution;
  Exponents product = solution;
  double squares = 0;
  for (int iteration = 0; iteration < max_fit_iterations; ++iteration) {
    poll();
    product = residual;
    product.multiply(inverse_diagonal);
    const double previous = std::exchange(squares, residual.dot(product));
    if (squares <= settled_squares) break;
    if (iteration > 0) product.add(squares / previous, direction);
    std::swap(direction, product);
    equations.apply(direction, product);
    const double step = squares / direction.dot(product);
    solution.add(step, direction);
    residual.add(-step, product);
  }
  transform(solution, [](double exponent) {
    return std::exp2(std::clamp(exponent, -largest_exponent, largest_exponent));
  });
  return {std::move(solution.lines), solution.cost};
}

}  // namespace reschur
