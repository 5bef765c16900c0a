#include "checks/measures.hpp"

#include <array>
#include <cmath>

#include "reschur/core/parallel.hpp"
#include "reschur/core/sparse_operand.hpp"
#include "reschur/core/vectorised.hpp"

namespace reschur {
namespace {

/// An objective counts as at least this share of its terms. Times the default tolerance that is
/// 1e-14 of them, about what their sum is known to.
constexpr double least_objective_size = 1e-6;

struct Totals {
  enum Sum { curvature, linear, support, uncancelled, sum_count };
  enum Largest { violation, local_violation, activity, dual_residual, dual_term, largest_count };

  void raise(Largest which, double value) { largest[which] = std::max(largest[which], value); }

  /// Takes variables or rows, whose values times unit(k) are in the user's units. It has no branch,
  /// since the signs of the multipliers cannot be foreseen.
  template <class Unit>
  RESCHUR_INLINED void add_bounds(Index begin, Index end, const double* values,
                                  const double* multipliers, const double* lowers,
                                  const double* uppers, Unit unit) {
    double size = 0, worst = 0, worst_local = 0, bound_sum = 0, slack_sum = 0;
#pragma omp simd reduction(max : size, worst, worst_local) reduction(+ : bound_sum, slack_sum)
    for (Index k = begin; k < end; ++k) {
      const double value = values[k], lower = lowers[k], upper = uppers[k], scale = unit(k);
      const double inside = value < lower ? lower : value > upper ? upper : value;
      const double excess = std::abs(value - inside) * scale;
      size = larger(size, std::abs(value) * scale);
      worst = larger(worst, excess);
      worst_local = larger(worst_local, excess / (1 + std::abs(inside) * scale));
      const double bound = bound_for_sign(multipliers[k], lower, upper);
      bound_sum += multipliers[k] * bound;
      slack_sum += std::abs(multipliers[k] * (value - bound));
    }
    raise(activity, size);
    raise(violation, worst);
    raise(local_violation, worst_local);
    sums[support] += bound_sum;
    sums[uncancelled] += slack_sum;
  }

  static Totals merged(Totals one, const Totals& other) {
    for (int k = 0; k < sum_count; ++k) one.sums[k] += other.sums[k];
    for (int k = 0; k < largest_count; ++k) one.raise(static_cast<Largest>(k), other.largest[k]);
    return one;
  }

  std::array<double, sum_count> sums{};
  std::array<double, largest_count> largest{};
};

Totals of_variables(const Model& model, const Scaling& scaling, const Point& point,
                    const Products& products, Index begin, Index end) {
  return vectorised([=, &model, &scaling, &point, &products] {
    const double *x = data_of(point.x), *z = data_of(point.z), *c = data_of(model.c);
    const double *qx = data_of(products.qx), *aty = data_of(products.aty);
    const double* factors = data_of(scaling.factors.x);
    double worst = 0, size = 0, quadratic = 0, linear = 0, uncancelled = 0;
#pragma omp simd reduction(max : worst, size) reduction(+ : quadratic, linear, uncancelled)
    for (Index j = begin; j < end; ++j) {
      const double residual = qx[j] + c[j] - aty[j] - z[j];
      const double unit = 1 / factors[j];
      worst = larger(worst, std::abs(residual) * unit);
      size = larger(size, unit * larger(larger(std::abs(qx[j]), std::abs(c[j])),
                                        larger(std::abs(aty[j]), std::abs(z[j]))));
      quadratic += x[j] * qx[j];
      linear += x[j] * c[j];
      uncancelled += std::abs(x[j] * residual);
    }
    Totals totals;
    totals.raise(Totals::dual_residual, worst / scaling.cost);
    totals.raise(Totals::dual_term, size / scaling.cost);
    totals.sums[Totals::curvature] = quadratic;
    totals.sums[Totals::linear] = linear;
    totals.sums[Totals::uncancelled] = uncancelled;
    totals.add_bounds(begin, end, x, z, data_of(model.lower.x), data_of(model.upper.x),
                      [factors](Index j) { return factors[j]; });
    return totals;
  });
}

Totals of_rows(const Model& model, const Scaling& scaling, const Point& point,
               const Products& products, Index begin, Index end) {
  return vectorised([=, &model, &scaling, &point, &products] {
    Totals totals;
    totals.add_bounds(begin, end, data_of(products.ax), data_of(point.y), data_of(model.lower.y),
                      data_of(model.upper.y),
                      [factors = data_of(scaling.factors.y)](Index i) { return 1 / factors[i]; });
    return totals;
  });
}

}  // namespace

void Products::compute(const Model& model, const Point& point) {
  multiply(model.q, model.q, point.x, qx);
  multiply(model.a, model.a_transposed, point.x, ax);
  multiply(model.a_transposed, model.a, point.y, aty);
}

void sum_terms(const Model& model, const Vector& x, const Vector& y, KktVector& terms) {
  terms.fill(0);
  add_magnitudes(model.q, model.q, x, terms.x);
  add_magnitudes(model.a_transposed, model.a, y, terms.x);
  add_magnitudes(model.a, model.a_transposed, x, terms.y);
}

Measures measure(const Model& model, const Scaling& scaling, const Point& point,
                 const Products& products) {
  using enum Totals::Sum;
  using enum Totals::Largest;
  const auto fold = [&](Index size, auto of_range) {
    return fold_ranges(
        size,
        [&](Index begin, Index end) {
          return of_range(model, scaling, point, products, begin, end);
        },
        Totals::merged);
  };
  auto [sums, largest] =
      Totals::merged(fold(point.x.size(), of_variables), fold(point.y.size(), of_rows));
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
