#include "checks/certificates.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "driver/termination_criteria.hpp"
#include "reschur/core/compressed.hpp"

namespace reschur {
namespace {

using Criteria = TerminationCriteria;

/// Removing noise is not tried for a residual above this share of the value, five digits from
/// passing. Empirical: a larger share costs checks that fail, and a smaller one delays a
/// certificate.
constexpr double repairable_residual = 1e-2;
/// An explanation names as many entries as fit on a line or two.
constexpr std::size_t most_named = 5;

/// An iterate holds a certificate plus bounded noise. These shares of its largest entry are tried
/// as the noise level, from none to well above the allowed error. Each costs a product.
constexpr std::array noise_levels{0.0, 1e-14, 1e-12, 1e-10, 1e-8, 1e-6};

/// How far a candidate is from a certificate.
class Defects {
 public:
  void add(double residual, double terms) {
    largest_[2] = std::max(largest_[2], terms);
    if (residual == 0) return;
    largest_[0] = std::max(largest_[0], std::abs(residual));
    largest_[1] = std::max(largest_[1], std::abs(residual) / terms);
  }
  /// `sums` has this rank's part of the value, which is the bounds' support or the fall in cost,
  /// and of its terms' magnitudes. The value must exceed `margin` times those.
  Defects& finish(const Communicator& communicator, std::array<double, 2> sums, double margin) {
    communicator.sum(sums);
    communicator.max(largest_);
    value_ = sums[0];
    value_terms_ = sums[1];
    return require_margin(margin);
  }
  /// After finish().
  Defects& require_margin(double margin) {
    has_margin_ = has_margin_ && value_ > margin * value_terms_;
    return *this;
  }
  double entry_error() const { return largest_[1]; }

  bool passes() const {
    return has_margin_ && largest_[0] <= Criteria::certificate_value_error * value_ &&
           largest_[1] <= Criteria::certificate_entry_error;
  }
  bool is_exact() const { return has_margin_ && largest_[1] <= rounding_share; }
  /// If removing noise cannot help.
  bool is_beyond_repair() const {
    return !(value_ > 0) ||
           largest_[0] > std::max(repairable_residual * value_, noise_levels.back() * largest_[2]);
  }

 private:
  /// The residual, the residual over its terms, and the terms.
  std::array<double, 3> largest_{};
  double value_ = 0;
  double value_terms_ = 0;
  bool has_margin_ = true;
};

/// Calls check(vector), which fills `point` and returns its Defects, with the noise removed at each
/// level. `weights` brings the entries to comparable units.
template <class Check>
Proof without_noise(Vector v, const Vector& weights, const Point& point, Check check) {
  Proof proof;
  Vector sizes = v;
  sizes.multiply(weights);
  const double largest = sizes.max_norm();
  if (largest == 0 || std::isinf(largest)) return proof;
  const double unit = v.max_norm();
  for (double& value : v.local()) value /= unit;
  const auto settles = [&] {
    const Defects defects = check(v);
    proof.rules_out_optimum = proof.rules_out_optimum || defects.is_exact();
    if (defects.passes()) proof.certificate = point;
    return defects.passes() || defects.is_beyond_repair();
  };
  for (const double level : noise_levels) {
    for (Index k = 0; k < v.size(); ++k) {
      if (std::abs(sizes[k]) < level * largest) v[k] = 0;
    }
    if (settles()) return proof;
  }
  // Entries that should be equal or in simple ratios become so, and then cancel exactly.
  for (double& value : v.local()) value = static_cast<float>(value);
  settles();
  return proof;
}

/// The sum of the magnitudes in each row; 1 for an empty one.
Vector row_sizes(const SparseMatrix& matrix) {
  Vector sizes(matrix.rows());
  apply_magnitudes(matrix, Vector(matrix.columns(), 1), sizes);
  std::ranges::replace(sizes.local(), 0.0, 1.0);
  return sizes;
}

struct Weighed {
  double weight;
  Index index;
  bool is_row;
  double value;
};

/// The heaviest of all ranks' entries, on the root, and how many there are in all.
std::pair<std::vector<Weighed>, int> heaviest(std::vector<Weighed> entries,
                                              const Communicator& communicator) {
  const auto trim = [&] {
    std::ranges::stable_sort(entries, std::greater(), &Weighed::weight);
    entries.resize(std::min(entries.size(), most_named));
  };
  const auto count = static_cast<int>(communicator.sum(static_cast<double>(entries.size())));
  trim();
  entries = communicator.gather(entries);
  trim();
  return {entries, count};
}

std::string list_with_remainder(const std::vector<std::string>& items, int count) {
  const auto remainder = count - std::ssize(items);
  return fmt::format("{}{}", fmt::join(items, ", "),
                     remainder > 0 ? fmt::format(" and {} more", remainder) : "");
}

}  // namespace

Proof prove_infeasible(const Model& model, const Vector& y, double margin) {
  if (model.a.is_operator()) return {};
  Point point(model);
  Vector terms(model.variables());
  Vector allowed = y;
  for (Index i = 0; i < y.size(); ++i) {
    if (std::isinf(bound_for_sign(y[i], model.lower.y[i], model.upper.y[i]))) allowed[i] = 0;
  }
  return without_noise(allowed, row_sizes(model.a), point, [&](const Vector& candidate) {
    point.y = candidate;
    model.a_transposed.apply(point.y, point.z);
    apply_magnitudes(model.a_transposed, point.y, terms);
    Defects defects;
    std::array<double, 2> sums{};
    for (Index j = 0; j < point.z.size(); ++j) {
      point.z[j] = 0 - point.z[j];
      const double bound = bound_for_sign(point.z[j], model.lower.x[j], model.upper.x[j]);
      // Times a far bound, what is left of terms that cancel would outweigh the value.
      const bool is_noise = std::abs(bound) >= least_far_bound &&
                            std::abs(point.z[j]) <= Criteria::certificate_entry_error * terms[j];
      if (std::isinf(bound) || is_noise) {
        defects.add(std::exchange(point.z[j], 0), terms[j]);
      } else {
        sums = {sums[0] + point.z[j] * bound, sums[1] + std::abs(terms[j] * bound)};
      }
    }
    for (Index i = 0; i < point.y.size(); ++i) {
      const double term =
          point.y[i] * bound_for_sign(point.y[i], model.lower.y[i], model.upper.y[i]);
      sums = {sums[0] + term, sums[1] + std::abs(term)};
    }
    return defects.finish(model.communicator(), sums, margin);
  });
}

Proof prove_unbounded(const Model& model, const Vector& direction, double margin) {
  if (model.has_operators()) return {};
  const auto escapes = [](double change, double lower, double upper) {
    return std::isfinite(bound_for_sign(-change, lower, upper));
  };
  Point point(model);
  KktVector image = model.make_vector();
  KktVector terms = model.make_vector();
  Vector allowed = direction;
  for (Index j = 0; j < allowed.size(); ++j) {
    if (escapes(allowed[j], model.lower.x[j], model.upper.x[j])) allowed[j] = 0;
  }
  return without_noise(allowed, row_sizes(model.a_transposed), point, [&](const Vector& ray) {
    point.x = ray;
    model.q.apply(ray, image.x);
    model.a.apply(ray, image.y);
    apply_magnitudes(model.q, ray, terms.x);
    apply_magnitudes(model.a, ray, terms.y);
    Defects defects;
    std::array<double, 2> sums{};
    std::array<double, 2> curvature{};
    for (Index j = 0; j < ray.size(); ++j) {
      curvature = {curvature[0] + ray[j] * image.x[j],
                   curvature[1] + std::abs(ray[j]) * terms.x[j]};
      defects.add(image.x[j], terms.x[j]);
      sums = {sums[0] - model.c[j] * ray[j], sums[1] + std::abs(model.c[j] * ray[j])};
    }
    for (Index i = 0; i < image.y.size(); ++i) {
      if (escapes(image.y[i], model.lower.y[i], model.upper.y[i]))
        defects.add(image.y[i], terms.y[i]);
    }
    model.communicator().sum(curvature);
    const double error = defects.finish(model.communicator(), sums, margin).entry_error();
    return defects.require_margin(curvature[0] > Criteria::ray_curvature * curvature[1]
                                      ? infinity
                                      : Criteria::ray_error_factor * error);
  });
}

std::optional<std::string> find_crossed_bounds(const Model& model, const Names& names) {
  struct Crossing {
    Index index;
    double lower;
    double upper;
  };
  for (const auto block : both_blocks) {
    const Vector& lower = model.lower.*block;
    const Vector& upper = model.upper.*block;
    std::vector<Crossing> found;
    for (Index k = 0; k < lower.size() && found.empty(); ++k) {
      if (lower[k] > upper[k]) found.push_back({lower.layout().first() + k, lower[k], upper[k]});
    }
    if (!model.communicator().any(!found.empty())) continue;
    found = model.communicator().gather_all(found);
    return fmt::format("the lower bound {} of {} is above its upper bound {}", found[0].lower,
                       (block == &KktVector::x ? names.column : names.row)(found[0].index),
                       found[0].upper);
  }
  return std::nullopt;
}

std::string explain_infeasible(const Model& model, const Point& certificate, const Names& names) {
  std::vector<Weighed> entries;
  const auto add = [&](const Vector& multipliers, bool is_row) {
    for (Index k = 0; k < multipliers.size(); ++k) {
      if (std::abs(multipliers[k]) < least_named) continue;
      entries.push_back(
          {std::abs(multipliers[k]), multipliers.layout().first() + k, is_row, multipliers[k]});
    }
  };
  add(certificate.y, true);
  add(certificate.z, false);
  const auto [top, count] = heaviest(entries, model.communicator());
  std::vector<std::string> items;
  for (const Weighed& entry : top) {
    items.push_back(fmt::format("{} bound of {}", entry.value > 0 ? "lower" : "upper",
                                (entry.is_row ? names.row : names.column)(entry.index)));
  }
  return "these cannot all hold: " + list_with_remainder(items, count);
}

std::string explain_unbounded(const Model& model, const Point& ray, const Names& names) {
  std::vector<Weighed> entries;
  for (Index j = 0; j < ray.x.size(); ++j) {
    if (std::abs(ray.x[j]) < least_named) continue;
    entries.push_back({std::abs(ray.x[j]), model.variables().first() + j, false, ray.x[j]});
  }
  const auto [top, count] = heaviest(entries, model.communicator());
  std::vector<std::string> items;
  for (const Weighed& entry : top) {
    items.push_back(names.column(entry.index) + (entry.value > 0 ? " up" : " down"));
  }
  return "the objective improves without end along: " + list_with_remainder(items, count);
}

}  // namespace reschur
