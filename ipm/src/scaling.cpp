#include "scaling.hpp"

#include <algorithm>
#include <cmath>

namespace reschur {
namespace {

double nearest_power_of_two(double value) {
  int exponent = 0;
  const double fraction = std::frexp(value, &exponent);
  return std::ldexp(1.0, fraction < M_SQRT1_2 ? exponent - 1 : exponent);
}

/// Raises norms[i] to the largest magnitude in row i of M diag(right).
void include_rows(const SparseMatrix& matrix, const Vector& right, Vector& norms) {
  const CompressedMatrix& rows = matrix.local_rows();
  const auto factors = matrix.fetch(right);
  const auto slots = matrix.slots();
  for (Index i = 0; i < rows.lines(); ++i) {
    double largest = norms[i];
    for (Index p = rows.starts[i]; p < rows.starts[i + 1]; ++p) {
      largest = std::max(largest, std::abs(rows.values[p]) * factors[slots[p]]);
    }
    norms[i] = largest;
  }
}

}  // namespace

Scaling Scaling::equilibrating(const Model& model) {
  constexpr int max_passes = 10;
  Scaling scaling = identity(model);
  KktVector& factors = scaling.factors;
  KktVector norms = model.make_vector();
  for (int pass = 0; pass < max_passes; ++pass) {
    norms.fill(0);
    include_rows(model.q, factors.x, norms.x);
    include_rows(model.a_transposed, factors.y, norms.x);
    include_rows(model.a, factors.x, norms.y);
    bool balanced = true;
    for (const auto block : both_blocks) {
      for (Index k = 0; k < (norms.*block).size(); ++k) {
        const double norm = (norms.*block)[k] * (factors.*block)[k];
        if (norm == 0) continue;
        balanced = balanced && norm > 0.6 && norm < 1.6;
        (factors.*block)[k] = std::clamp((factors.*block)[k] / std::sqrt(norm), 1e-12, 1e12);
      }
    }
    if (!model.communicator().any(!balanced)) break;
  }
  for (const auto block : both_blocks) {
    for (double& factor : (factors.*block).local()) factor = nearest_power_of_two(factor);
  }

  norms.x.fill(0);
  include_rows(model.q, factors.x, norms.x);
  const double curvature = norms.x.dot(factors.x) / std::max(1, model.variables().global_size());
  norms.x = model.c;
  norms.x.multiply(factors.x);
  const double size = std::max(curvature, norms.x.max_norm());
  if (size > 0) scaling.cost = nearest_power_of_two(1 / std::clamp(size, 1e-30, 1e30));
  return scaling;
}

Model Scaling::apply(const Model& model) const {
  Vector cost_factors = factors.x;
  cost_factors.scale(cost);
  Model scaled{model.q.scaled(cost_factors, factors.x),
               model.a.scaled(factors.y, factors.x),
               model.a_transposed.scaled(factors.x, factors.y),
               model.c,
               cost * model.constant,
               model.lower,
               model.upper};
  scaled.c.multiply(cost_factors);
  for (KktVector* bounds : {&scaled.lower, &scaled.upper}) {
    for (Index j = 0; j < bounds->x.size(); ++j) bounds->x[j] /= factors.x[j];
    bounds->y.multiply(factors.y);
  }
  return scaled;
}

Point Scaling::apply(Point point) const {
  for (Index j = 0; j < point.x.size(); ++j) {
    point.x[j] /= factors.x[j];
    point.z[j] *= factors.x[j] * cost;
  }
  for (Index i = 0; i < point.y.size(); ++i) point.y[i] *= cost / factors.y[i];
  return point;
}

Point Scaling::undo(Point point) const {
  for (Index j = 0; j < point.x.size(); ++j) {
    point.x[j] *= factors.x[j];
    point.z[j] /= factors.x[j] * cost;
  }
  for (Index i = 0; i < point.y.size(); ++i) point.y[i] *= factors.y[i] / cost;
  return point;
}

}  // namespace reschur
