#include "checks/measures.hpp"

#include <array>
#include <cmath>

#include "reschur/core/parallel.hpp"

namespace reschur {
namespace {

/// An objective counts as at least this share of its terms. Times the default tolerance that is
/// 1e-14 of them, about what their sum is known to.
constexpr double least_objective_size = 1e-6;

struct Totals {
  enum Sum { curvature, linear, support, uncancelled, sum_count };
  enum Largest { violation, local_violation, activity, dual_residual, dual_term, largest_count };

  void raise(Largest which, double value) { largest[which] = std::max(largest[which], value); }

  /// Takes one variable or row, whose value times `unit` is in the user's units.
  void add_bounds(double value, double multiplier, double lower, double upper, double unit) {
    raise(activity, std::abs(value) * unit);
    if (value < lower || value > upper) {
      const double bound = value < lower ? lower : upper;
      const double excess = std::abs(value - bound) * unit;
      raise(violation, excess);
      raise(local_violation, excess / (1 + std::abs(bound) * unit));
    }
    const double bound = bound_for_sign(multiplier, lower, upper);
    sums[support] += multiplier * bound;
    sums[uncancelled] += std::abs(multiplier * (value - bound));
  }

  static Totals merged(Totals one, const Totals& other) {
    for (int k = 0; k < sum_count; ++k) one.sums[k] += other.sums[k];
    for (int k = 0; k < largest_count; ++k) one.raise(static_cast<Largest>(k), other.largest[k]);
    return one;
  }

  std::array<double, sum_count> sums{};
  std::array<double, largest_count> largest{};
};

}  // namespace

void Products::compute(const Model& model, const Point& point) {
  model.q.apply(point.x, qx);
  model.a.apply(point.x, ax);
  model.a_transposed.apply(point.y, aty);
}

Measures measure(const Model& model, const Scaling& scaling, const Point& point,
                 const Products& products) {
  using enum Totals::Sum;
  using enum Totals::Largest;
  const auto of_variables = [&](Index begin, Index end) {
    Totals totals;
    for (Index j = begin; j < end; ++j) {
      const double x = point.x[j];
      const double residual = products.qx[j] + model.c[j] - products.aty[j] - point.z[j];
      const double unit = 1 / (scaling.factors.x[j] * scaling.cost);
      totals.add_bounds(x, point.z[j], model.lower.x[j], model.upper.x[j], scaling.factors.x[j]);
      totals.raise(dual_residual, std::abs(residual) * unit);
      totals.raise(dual_term, unit * std::max({std::abs(products.qx[j]), std::abs(model.c[j]),
                                               std::abs(products.aty[j]), std::abs(point.z[j])}));
      totals.sums[curvature] += x * products.qx[j];
      totals.sums[linear] += x * model.c[j];
      totals.sums[uncancelled] += std::abs(x * residual);
    }
    return totals;
  };
  const auto of_rows = [&](Index begin, Index end) {
    Totals totals;
    for (Index i = begin; i < end; ++i) {
      totals.add_bounds(products.ax[i], point.y[i], model.lower.y[i], model.upper.y[i],
                        1 / scaling.factors.y[i]);
    }
    return totals;
  };
  auto [sums, largest] = Totals::merged(fold_ranges(point.x.size(), of_variables, Totals::merged),
                                        fold_ranges(point.y.size(), of_rows, Totals::merged));
  model.communicator().sum(sums);
  model.communicator().max(largest);
  for (double& sum : sums) sum /= scaling.cost;

  Measures result;
  result.objective = sums[curvature] / 2 + sums[linear] + model.constant / scaling.cost;
  if (!std::isfinite(sums[uncancelled] + result.objective)) {
    return {result.objective, {infinity, infinity, infinity}, infinity, 0, infinity};
  }
  const double terms =
      std::max({std::abs(sums[curvature]), std::abs(sums[linear]), std::abs(sums[support])});
  result.residuals = {largest[violation] / (1 + largest[activity]),
                      largest[dual_residual] / (1 + largest[dual_term]),
                      std::abs(sums[curvature] + sums[linear] - sums[support]) / (1 + terms)};
  // An objective that is a small difference of large terms cannot be known to its own size.
  // A constant adds nothing to what is known, so it may not excuse an error either.
  const double size =
      std::min(std::abs(result.objective), std::abs(sums[curvature] / 2 + sums[linear]));
  result.objective_size = std::max(size, least_objective_size * terms);
  result.objective_uncertainty = sums[uncancelled];
  result.local_violation = largest[local_violation];
  return result;
}

Measures measure(const Model& model, const Point& point) {
  Products products(model);
  products.compute(model, point);
  return measure(model, Scaling::identity(model), point, products);
}

}  // namespace reschur
