#include "presolve/scaling.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>

#include "presolve/log_scaling.hpp"
#include "reschur/core/check.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/parallel.hpp"

namespace reschur {
namespace {

/// Among more data than this, some constant is tiny by chance, and their range says nothing.
constexpr double few_entries = 1e5;
/// Each of Ruiz's passes about halves the logarithm of a norm, so ten bring 1e100 within the band.
constexpr int max_ruiz_passes = 10;
/// Norms in this band count as 1: rounding the factors to powers of two moves them by as much.
constexpr double least_balanced_norm = 0.6;
constexpr double most_balanced_norm = 1.6;
/// A line of nothing but rounding noise is not magnified without end, and the product of the
/// factors with any finite bound or cost stays far from overflow.
constexpr double least_factor = 1e-12;
constexpr double most_factor = 1e12;
constexpr double least_cost_size = 1e-30;
constexpr double most_cost_size = 1e30;
/// Constants that span more than this include what rounding has left of a zero, as in the steps of
/// an SQP method. A fit to their logarithms would follow that noise.
constexpr double range_of_noise = 1e12;

KktVector equilibrate(const Model& model) {
  KktVector factors = model.make_vector(1);
  KktVector norms = model.make_vector();
  for (int pass = 0; pass < max_ruiz_passes; ++pass) {
    norms.fill(0);
    raise_to_largest_terms(model.q, factors.x, norms.x);
    raise_to_largest_terms(model.a_transposed, factors.y, norms.x);
    raise_to_largest_terms(model.a, factors.x, norms.y);
    bool balanced = true;
    for (const auto block : both_blocks) {
      const auto own = (factors.*block).local();
      const auto largest = (norms.*block).local();
      const double outliers = sum_over((norms.*block).size(), [own, largest](Index k) {
        const double norm = largest[k] == 0 ? 1 : largest[k] * own[k];
        own[k] = std::min(std::max(own[k] / std::sqrt(norm), least_factor), most_factor);
        return norm > least_balanced_norm && norm < most_balanced_norm ? 0.0 : 1.0;
      });
      balanced = balanced && outliers == 0;
    }
    if (!model.communicator().any(!balanced)) break;
  }
  for (const auto block : both_blocks) {
    for (double& factor : (factors.*block).local()) factor = nearest_power_of_two(factor);
  }
  return factors;
}

}  // namespace

double nearest_power_of_two(double value) {
  constexpr std::uint64_t fraction =
      (std::uint64_t{1} << (std::numeric_limits<double>::digits - 1)) - 1;
  return std::bit_cast<double>(std::bit_cast<std::uint64_t>(value * M_SQRT2) & ~fraction);
}

Scaling Scaling::equilibrating(const Model& model) { return Equilibrium(model).scaling(model); }

Equilibrium::Equilibrium(const Model& model) : factors_(equilibrate(model)) {
  Vector norms(model.variables());
  raise_to_largest_terms(model.q, factors_.x, norms);
  curvature_ = norms.dot(factors_.x) / std::max(1, model.variables().global_size());
}

Scaling Equilibrium::scaling(const Model& model) const {
  Scaling scaling{factors_};
  Vector norms = model.c;
  norms.multiply(factors_.x);
  const double size = std::max(curvature_, norms.max_norm());
  if (size > 0)
    scaling.cost = nearest_power_of_two(1 / std::clamp(size, least_cost_size, most_cost_size));
  return scaling;
}

Scaling Scaling::unit_free(const Model& model, const Poll& poll) {
  Scaling first = fit_logarithms(model, poll);
  for (const auto block : both_blocks) {
    for (double& factor : (first.factors.*block).local()) factor = nearest_power_of_two(factor);
  }
  first.cost = nearest_power_of_two(first.cost);
  return first;
}

bool Scaling::is_poor(const Model& model) const {
  // Of some 200 public models, a tenth span more, and most of those take fewer iterations under the
  // other.
  constexpr double widest_spread = 1e7;
  return spread(model) > widest_spread;
}

double Scaling::spread(const Model& model) const {
  // The largest magnitude, and the largest reciprocal, of each kind.
  std::array<double, 6> extremes{};
  const auto include = [&](std::size_t kind, double value) {
    if (value == 0) return;
    extremes[2 * kind] = std::max(extremes[2 * kind], std::abs(value));
    extremes[2 * kind + 1] = std::max(extremes[2 * kind + 1], 1 / std::abs(value));
  };
  for (Index j = 0; j < factors.x.size(); ++j) {
    include(0, factors.x[j]);
    include(1, smallest_bound(model.lower.x[j], model.upper.x[j]) / factors.x[j]);
    include(2, model.c[j] * factors.x[j]);
  }
  for (Index i = 0; i < factors.y.size(); ++i) {
    include(0, factors.y[i]);
    include(1, smallest_bound(model.lower.y[i], model.upper.y[i]) * factors.y[i]);
  }
  model.communicator().max(extremes);
  const double of_factors = extremes[0] * extremes[1];
  if (model.a.global_entries() + model.q.global_entries() > few_entries) return of_factors;
  const double of_constants = std::max(extremes[2] * extremes[3], extremes[4] * extremes[5]);
  return of_constants > range_of_noise ? of_factors : std::max(of_factors, of_constants);
}

Sizes Scaling::apply(Sizes sizes) const {
  for (Index j = 0; j < factors.x.size(); ++j) {
    sizes.equations.x[j] *= factors.x[j] * cost;
    sizes.unknowns.x[j] /= factors.x[j];
  }
  for (Index i = 0; i < factors.y.size(); ++i) {
    sizes.equations.y[i] *= factors.y[i];
    sizes.unknowns.y[i] *= cost / factors.y[i];
  }
  return sizes;
}

Model Scaling::apply(const Model& model) const {
  RESCHUR_CHECK(factors.x.size() == model.variables().size());
  RESCHUR_CHECK(factors.y.size() == model.rows().size());
  Vector cost_factors = factors.x;
  cost_factors.scale(cost);
  Model scaled{model.q.scaled(cost_factors, factors.x),
               model.a.scaled(factors.y, factors.x),
               model.a_transposed.scaled(factors.x, factors.y),
               model.c,
               model.constant,
               model.lower,
               model.upper,
               factors};
  for (const auto block : both_blocks) {
    for (double& entry : ((*scaled.smooth).*block).local()) entry = 1 / entry;
  }
  apply_to_vectors(model, scaled);
  return scaled;
}

void Scaling::apply_to_vectors(const Model& model, Model& scaled) const {
  scaled.constant = cost * model.constant;
  for_indices(model.c.size(), [&, unit = cost](Index j) {
    scaled.c[j] = model.c[j] * (factors.x[j] * unit);
    scaled.lower.x[j] = model.lower.x[j] / factors.x[j];
    scaled.upper.x[j] = model.upper.x[j] / factors.x[j];
  });
  for_indices(factors.y.size(), [&](Index i) {
    scaled.lower.y[i] = model.lower.y[i] * factors.y[i];
    scaled.upper.y[i] = model.upper.y[i] * factors.y[i];
  });
}

Point Scaling::apply(Point point) const {
  RESCHUR_CHECK(point.x.size() == factors.x.size() && point.y.size() == factors.y.size());
  for (Index j = 0; j < point.x.size(); ++j) {
    point.x[j] /= factors.x[j];
    point.z[j] *= factors.x[j] * cost;
  }
  for (Index i = 0; i < point.y.size(); ++i) point.y[i] *= cost / factors.y[i];
  return point;
}

Point Scaling::undo(Point point) const {
  undo(point, point);
  return point;
}

void Scaling::undo(const Point& point, Point& to) const {
  RESCHUR_CHECK(point.x.size() == factors.x.size() && point.y.size() == factors.y.size());
  for_indices(point.x.size(), [&, unit = cost](Index j) {
    to.x[j] = point.x[j] * factors.x[j];
    to.z[j] = point.z[j] / (factors.x[j] * unit);
  });
  for_indices(point.y.size(),
              [&, unit = 1 / cost](Index i) { to.y[i] = point.y[i] * (factors.y[i] * unit); });
}

}  // namespace reschur
