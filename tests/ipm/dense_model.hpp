#pragma once

// Models as the parts of ipm/ take them, and as dense arrays that share no code with those parts.

#include "presolve/scaling.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/validate.hpp"
#include "support/dense.hpp"

namespace reschur::test {

/// Spread over ranks().
inline Model model_of(const Problem& problem) {
  const DistributedProblem spread = distribute(problem, ranks());
  return make_model(spread, ModelMatrices(spread));
}

inline Dense whole_matrix(const SparseMatrix& matrix) {
  std::vector<Triplet> entries = to_triplets(matrix.local_rows());
  for (Triplet& entry : entries) entry.line += matrix.rows().first();
  Dense result = Dense::Zero(matrix.rows().global_size(), matrix.columns().global_size());
  for (const Triplet& entry : ranks().gather_all(entries))
    result(entry.line, entry.index) = entry.value;
  return result;
}

/// The same on every rank.
struct DenseModel {
  explicit DenseModel(const Model& model)
      : q(whole_matrix(model.q)),
        a(whole_matrix(model.a)),
        c(whole(model.c)),
        lower(whole(model.lower.x)),
        upper(whole(model.upper.x)),
        row_lower(whole(model.lower.y)),
        row_upper(whole(model.upper.y)),
        constant(model.constant) {}

  double objective(const Column& x) const { return x.dot(q * x) / 2 + c.dot(x) + constant; }
  Column dual_residual(const Point& point) const {
    const Column x = whole(point.x);
    const Column y = whole(point.y);
    return q * x + c - a.transpose() * y - whole(point.z);
  }

  Dense q;
  Dense a;
  Column c;
  Column lower;
  Column upper;
  Column row_lower;
  Column row_upper;
  double constant;
};

inline std::vector<double> as_list(const Column& values) { return {values.begin(), values.end()}; }

inline Problem problem_of(const DenseModel& model) {
  return {.q = by_columns(model.q),
          .c = as_list(model.c),
          .constant = model.constant,
          .a = by_columns(model.a),
          .row_lower = as_list(model.row_lower),
          .row_upper = as_list(model.row_upper),
          .lower = as_list(model.lower),
          .upper = as_list(model.upper)};
}

/// Its entries are in (−1, 1). Every rank passes the same generator.
inline Point random_point(const Model& model, Random& random) {
  Point point(model);
  for (Vector* part : {&point.x, &point.y, &point.z}) {
    const Layout layout = part->layout();
    *part = spread(Column(random_dense(random, layout.global_size(), 1)), layout);
  }
  return point;
}

/// Other units for a model's variables, rows and objective, by powers of two up to 2^±most.
inline Scaling random_units(const Model& model, Random& random, int most) {
  const auto draw = [&] { return std::exp2(random.below(2 * most + 1) - most); };
  Scaling units = Scaling::identity(model);
  for (Vector* part : {&units.factors.x, &units.factors.y}) {
    Column factors(part->layout().global_size());
    for (double& factor : factors) factor = draw();
    *part = spread(factors, part->layout());
  }
  units.cost = draw();
  return units;
}

}  // namespace reschur::test
