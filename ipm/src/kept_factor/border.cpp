#include "kept_factor/border.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "reschur/core/compressed.hpp"

namespace reschur {
namespace {

/// An ordering and a first factor cost about as much as this many solves with that factor.
constexpr int ordering_solves = 100;
/// A dense column takes the memory of a vector.
constexpr std::size_t most_columns = 32;
/// For a column that takes a Krylov method. A corrected factor gives as much at once, and the
/// Newton steps refine what is left.
constexpr double border_accuracy = 1e-7;
/// The equations of unknowns that have gone need not hold.
constexpr double any_residual = 1e100;

}  // namespace

Border::Base Border::make_base(ScaledModel scaled) {
  Base base{std::move(scaled)};
  base.variables.resize(base.scaled.model.variables().size());
  base.rows.resize(base.scaled.model.rows().size());
  std::iota(base.variables.begin(), base.variables.end(), 0);
  std::iota(base.rows.begin(), base.rows.end(), 0);
  return base;
}

void Border::Base::renumber(std::span<const Index> new_variables, std::span<const Index> new_rows) {
  const auto follow = [](std::vector<Index>& origins, std::span<const Index> earlier) {
    std::vector<Index> next;
    for (const Index k : earlier)
      next.push_back(k >= 0 && k < std::ssize(origins) ? origins[k] : -1);
    origins = std::move(next);
  };
  follow(variables, new_variables);
  follow(rows, new_rows);
}

ScaledModel Border::scale(Base& base, const Model& model) {
  base.variables.resize(model.variables().size(), -1);
  base.rows.resize(model.rows().size(), -1);
  const Scaling& old = base.scaled.scaling;
  Scaling scaling{model.make_vector(), old.cost};
  const auto inherit = [&](Block block, const std::vector<Index>& origins) {
    for (Index k = 0; k < std::ssize(origins); ++k)
      (scaling.factors.*block)[k] = origins[k] >= 0 ? (old.factors.*block)[origins[k]] : 0;
  };
  inherit(&KktVector::x, base.variables);
  inherit(&KktVector::y, base.rows);
  const auto complete = [](Vector& factors, const Vector& sizes) {
    for (Index k = 0; k < factors.size(); ++k) {
      if (factors[k] == 0)
        factors[k] = std::isnormal(1 / sizes[k]) ? nearest_power_of_two(1 / sizes[k]) : 1;
    }
  };
  KktVector sizes{model.q.diagonal(), Vector(model.rows())};
  for (double& size : sizes.x.local()) size = std::sqrt(old.cost * std::abs(size));
  raise_to_largest_terms(model.a_transposed, scaling.factors.y, sizes.x);
  complete(scaling.factors.x, sizes.x);
  raise_to_largest_terms(model.a, scaling.factors.x, sizes.y);
  complete(scaling.factors.y, sizes.y);
  Model scaled = scaling.apply(model);
  return {std::move(scaling), std::move(scaled)};
}

Border::Border(Base base, const Model& scaled)
    : base_(std::move(base)),
      whole_(scaled.q, scaled.a, scaled.a_transposed),
      base_theta_(base_.scaled.model.make_vector()),
      product_(scaled.make_vector()),
      base_side_(base_theta_),
      base_step_(base_theta_),
      base_tolerances_(base_theta_) {}

std::optional<Border> Border::make(Base base, const Model& scaled) {
  Border border(std::move(base), scaled);
  return border.has_base_entries() ? std::optional(std::move(border)) : std::nullopt;
}

/// By a product with a vector that has no structure. A difference that it missed would only slow
/// the steps, whose residuals are the model's own.
bool Border::has_base_entries() {
  constexpr double rounding = 1e-12;
  KktVector trial = whole_.make_vector();
  for (const Block block : both_blocks) {
    for (Index k = 0; k < (trial.*block).size(); ++k)
      (trial.*block)[k] = origins(block)[k] >= 0 ? 2 + std::sin(k) : 0;
  }
  const Model& old = base_.scaled.model;
  to_base(trial, {}, base_side_);
  KktSystem(old.q, old.a, old.a_transposed).apply(base_side_, base_step_);
  whole_.apply(trial, product_);
  const double size = product_.max_norm();
  add_from_base(-1, base_step_, product_);
  to_base(product_, {}, base_side_);
  return base_side_.max_norm() <= rounding * size;
}

void Border::to_base(const KktVector& v, WeightLimits absent, KktVector& to) const {
  for (const Block block : both_blocks) {
    (to.*block).fill(absent.of(block));
    for (Index k = 0; const Index origin : origins(block)) {
      if (origin >= 0) (to.*block)[origin] = (v.*block)[k];
      ++k;
    }
  }
}

void Border::add_from_base(double factor, const KktVector& v, KktVector& to) const {
  for (const Block block : both_blocks) {
    for (Index k = 0; const Index origin : origins(block)) {
      if (origin >= 0) (to.*block)[k] += factor * (v.*block)[origin];
      ++k;
    }
  }
}

bool Border::weigh(const KktVector& theta, WeightLimits held) {
  whole_.theta1 = theta.x;
  whole_.theta2 = theta.y;
  to_base(theta, held, base_theta_);
  held_.clear();
  free_.clear();
  for (const Block block : both_blocks) {
    for (Index k = 0; k < (theta.*block).size(); ++k) {
      if (origins(block)[k] < 0)
        ((theta.*block)[k] >= held.of(block) ? held_ : free_).push_back({block, k});
    }
  }
  // Moving between the two numberings costs about one.
  ++base_.solves;
  return free_.size() <= most_columns && base_.solves + std::ssize(free_) <= ordering_solves;
}

bool Border::factor(const SolveSteps& with_base) {
  const auto size = static_cast<Index>(free_.size());
  const auto tolerances = [this]() -> const KktVector& {
    base_tolerances_.fill(border_accuracy);
    base_tolerances_.add(border_accuracy, base_theta_);
    return base_tolerances_;
  };
  if (std::ssize(columns_) < size) columns_.resize(size, product_);
  coefficients_.resize(size);
  if (size == 0) return true;
  cholesky_.resize(size,
                   static_cast<Index>(std::ranges::count(free_, &KktVector::x, &Unknown::block)));
  for (Index k = 0; k < size; ++k) {
    KktVector& column = columns_[k];
    column.fill(0);
    (column.*free_[k].block)[free_[k].index] = 1;
    whole_.apply(column, product_);
    to_base(product_, {}, base_side_);
    if (!with_base({&base_side_, 1}, tolerances, {&base_step_, 1})) return false;
    add_from_base(-1, base_step_, column);
  }
  cholesky_.load([&](Index k, std::span<double> lower) {
    whole_.apply(columns_[k], product_);
    for (Index l = k; l < size; ++l) lower[l - k] = columns_[l].dot(product_);
  });
  cholesky_.factor();
  return true;
}

/// The held unknowns go where their own equations put them, and the others follow.
bool Border::solve(const SolveSteps& with_base, const KktVector& rhs, const Tolerances& tolerances,
                   KktVector& step) {
  step.fill(0);
  bool has_moved = false;
  for (const auto [block, k] : held_) {
    const double weight = block == &KktVector::x ? whole_.theta1[k] : -whole_.theta2[k];
    (step.*block)[k] = (rhs.*block)[k] / weight;
    has_moved = has_moved || (rhs.*block)[k] != 0;
  }
  if (has_moved) {
    whole_.apply(step, product_);
    for (const Block block : both_blocks) (product_.*block).scale(-1);
    product_.add(1, rhs);
  }
  const KktVector& left = has_moved ? product_ : rhs;
  to_base(left, {}, base_side_);
  const auto base_tolerances = [&]() -> const KktVector& {
    to_base(tolerances(), {any_residual, any_residual}, base_tolerances_);
    return base_tolerances_;
  };
  if (!with_base({&base_side_, 1}, base_tolerances, {&base_step_, 1})) return false;
  add_from_base(1, base_step_, step);
  if (free_.empty()) return true;
  for (std::size_t k = 0; k < free_.size(); ++k) coefficients_[k] = columns_[k].dot(left);
  cholesky_.solve(coefficients_);
  for (std::size_t k = 0; k < free_.size(); ++k) step.add(coefficients_[k], columns_[k]);
  return true;
}

}  // namespace reschur
