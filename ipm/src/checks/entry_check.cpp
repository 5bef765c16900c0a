#include "checks/entry_check.hpp"

#include <fmt/core.h>

#include <array>
#include <cmath>
#include <utility>

#include "reschur/core/check.hpp"
#include "reschur/core/sparse_operand.hpp"

namespace reschur {
namespace {

/// How many times sizes are handed on from the equations that have a constant. Each step can
/// inflate them by the length of a row, so there are few.
constexpr int inheritance_rounds = 2;
/// Terms that cancel may not hide an equation's constant: they count for at most this many times
/// the constant, or for this share of themselves if that is more, to stay above rounding.
/// At the default tolerance the constant is then met to about three digits, and no residual is
/// asked to be below 1e-13 of its terms.
constexpr double largest_cancellation = 1e3;
constexpr double least_share_of_terms = 1e-5;
/// So that products of sizes can be divided by.
constexpr double least_floor = 1e-100;

/// Replaces each entry by its reciprocal. Zero stands for an unknown size, and stays.
Vector inverted(Vector v) {
  for (double& value : v.local()) value = value > 0 ? 1 / value : 0;
  return v;
}

/// Lowers the size of each unknown in a block to the least of equations[e] / |K_ek|.
void limit_unknowns(const Model& model, const KktVector& equations, Block block,
                    KktVector& unknowns) {
  Vector limits = inverted(std::move(unknowns.*block));
  const bool is_x = block == &KktVector::x;
  raise_to_largest_terms(is_x ? model.q : model.a, is_x ? model.q : model.a_transposed,
                         inverted(equations.x), limits);
  if (is_x) raise_to_largest_terms(model.a_transposed, model.a, inverted(equations.y), limits);
  unknowns.*block = inverted(std::move(limits));
}

/// An equation without a constant, such as x − y = 0, may lose all its terms at the optimum. It is
/// measured against the size that the data give its unknowns through their other equations. No
/// floor is above 1, so that large units excuse nothing that small ones would not.
KktVector find_floors(const Model& model, const KktVector& constants) {
  KktVector floors = constants;
  KktVector unknowns = model.make_vector();
  KktVector inherited = unknowns;
  for (Index j = 0; j < unknowns.x.size(); ++j) {
    unknowns.x[j] = smallest_bound(model.lower.x[j], model.upper.x[j]);
  }
  // False if some equation is still without a floor.
  const auto inherit = [&] {
    sum_terms(model, unknowns.x, unknowns.y, inherited);
    bool missing = false;
    for (const auto block : both_blocks) {
      for (Index k = 0; k < (floors.*block).size(); ++k) {
        double& floor = (floors.*block)[k];
        if (floor == 0) floor = (inherited.*block)[k];
        missing = missing || floor == 0;
      }
    }
    return !model.communicator().any(missing);
  };
  const auto has_zero = [](const Vector& v) { return std::ranges::count(v.local(), 0.0) > 0; };
  bool complete = !model.communicator().any(has_zero(floors.x) || has_zero(floors.y));
  for (int round = 0; round < inheritance_rounds && !complete; ++round) {
    for (const Block block : both_blocks) limit_unknowns(model, floors, block, unknowns);
    complete = inherit();
  }
  if (!complete) {
    // Unknowns that are further from the data get the smallest size of their kind.
    for (const auto block : both_blocks) {
      double smallest = 1;
      for (const double size : (unknowns.*block).local()) {
        if (size > 0) smallest = std::min(smallest, size);
      }
      std::ranges::replace((unknowns.*block).local(), 0.0, model.communicator().min(smallest));
    }
    inherit();
  }
  for (const auto block : both_blocks) {
    for (double& floor : (floors.*block).local()) floor = floor > 0 ? std::min(floor, 1.0) : 1;
  }
  return floors;
}

double bound_violation(double value, double lower, double upper) {
  return std::max({0.0, lower - value, value - upper});
}

}  // namespace

EntryCheck::EntryCheck(const Model& model)
    : model_(model),
      constants_(model.make_vector()),
      sizes_{constants_, constants_},
      terms_(constants_) {
  for (Index j = 0; j < model.c.size(); ++j) constants_.x[j] = std::abs(model.c[j]);
  for (Index i = 0; i < constants_.y.size(); ++i) {
    constants_.y[i] = smallest_bound(model.lower.y[i], model.upper.y[i]);
  }
}

const KktVector& EntryCheck::floors() const {
  return floors_ ? *floors_ : floors_.emplace(find_floors(model_, constants_));
}

bool EntryCheck::find_sizes(const Point& point) {
  bool constant_is_lost = false;
  KktVector& equations = sizes_.equations;
  const KktVector& least = wants_floors_ ? floors() : constants_;
  sum_terms(model_, point.x, point.y, terms_);
  equations = terms_;
  for (Index j = 0; j < point.z.size(); ++j) equations.x[j] += std::abs(point.z[j]);
  for (const auto block : both_blocks) {
    for (Index k = 0; k < (equations.*block).size(); ++k) {
      double& terms = (equations.*block)[k];
      if (const double constant = (constants_.*block)[k]; constant > 0) {
        constant_is_lost =
            constant_is_lost || least_share_of_terms * terms > largest_cancellation * constant;
        terms = std::clamp(largest_cancellation * constant, least_share_of_terms * terms, terms);
      }
      terms += std::clamp((least.*block)[k], least_floor, 1.0);
    }
  }
  for (Index j = 0; j < point.x.size(); ++j) {
    const double bound = smallest_bound(model_.lower.x[j], model_.upper.x[j]);
    sizes_.unknowns.x[j] = std::abs(point.x[j]) + (bound > 0 ? std::min(bound, 1.0) : 1);
  }
  for (Index i = 0; i < point.y.size(); ++i) sizes_.unknowns.y[i] = std::abs(point.y[i]) + 1;
  is_limited_ = {};
  return constant_is_lost;
}

const Vector& EntryCheck::unknowns(Block block) const {
  if (!std::exchange(is_limited_[block == &KktVector::x ? 0 : 1], true))
    limit_unknowns(model_, sizes_.equations, block, sizes_.unknowns);
  return sizes_.unknowns.*block;
}

const Sizes& EntryCheck::sizes() const {
  for (const Block block : both_blocks) unknowns(block);
  return sizes_;
}

const Sizes& EntryCheck::sizes_at(const Point& point) {
  find_sizes(point);
  return sizes();
}

EntryErrors EntryCheck::measure(const Point& point, const Products& products) {
  RESCHUR_CHECK(point.x.size() == model_.variables().size());
  RESCHUR_CHECK(point.y.size() == model_.rows().size());
  const KktVector& equations = sizes_.equations;
  std::array<double, 4> largest{0, 0, 0, find_sizes(point) ? 1.0 : 0.0};
  worst_ = {};
  const auto add = [&](double error, Index index, bool is_row, bool is_pair) {
    if (std::isnan(error)) error = infinity;
    double& own = largest[is_pair ? 2 : is_row ? 0 : 1];
    own = std::max(own, error);
    if (error > worst_.error) worst_ = {error, index, is_row, is_pair};
  };
  for (Index j = 0; j < point.x.size(); ++j) {
    const double residual = products.qx[j] + model_.c[j] - products.aty[j] - point.z[j];
    add(std::abs(residual) / equations.x[j], j, false, false);
  }
  for (Index i = 0; i < point.y.size(); ++i) {
    add(bound_violation(products.ax[i], model_.lower.y[i], model_.upper.y[i]) / equations.y[i], i,
        true, false);
  }
  const auto add_pairs = [&](Block block, const Vector& values, const Vector& multipliers) {
    const auto product = [&](Index k) {
      const double bound =
          bound_for_sign(multipliers[k], (model_.lower.*block)[k], (model_.upper.*block)[k]);
      return std::abs(multipliers[k] * (values[k] - bound));
    };
    // On a clear active set all are zero, and the products that their sizes take can be spared.
    Index first = 0;
    while (first < values.size() && product(first) == 0) ++first;
    if (!model_.communicator().any(first < values.size())) return;
    const Vector& sizes = unknowns(block);
    for (Index k = first; k < values.size(); ++k)
      add(product(k) / ((equations.*block)[k] * sizes[k]), k, block == &KktVector::y, true);
  };
  add_pairs(&KktVector::x, point.x, point.z);
  add_pairs(&KktVector::y, products.ax, point.y);
  model_.communicator().max(largest);
  return {largest[0], largest[1], largest[2], largest[3] > 0};
}

Products EntryCheck::without_rounding(const Point& point, Products products) const {
  for (Index j = 0; j < point.x.size(); ++j) {
    const double residual = products.qx[j] + model_.c[j] - products.aty[j] - point.z[j];
    if (std::abs(residual) <= sum_rounding * terms_.x[j]) products.qx[j] -= residual;
  }
  for (Index i = 0; i < point.y.size(); ++i) {
    for (const double side : {model_.lower.y[i], model_.upper.y[i]}) {
      if (std::abs(products.ax[i] - side) <= sum_rounding * terms_.y[i]) products.ax[i] = side;
    }
  }
  return products;
}

EntryCheck::Worst EntryCheck::worst() const {
  Worst own = worst_;
  own.index += (own.is_row ? model_.rows() : model_.variables()).first();
  return std::ranges::max(model_.communicator().gather_all(std::vector{own}), {}, &Worst::error);
}

std::string EntryCheck::Worst::describe(const Names& names) const {
  const char* what = is_pair ? "complementarity" : is_row ? "violation" : "dual residual";
  return fmt::format("the {} of {} is {:.1e} of its own terms", what,
                     (is_row ? names.row : names.column)(index), error);
}

double EntryCheck::row_violation(const Vector& ax) const {
  const Vector& least = floors().y;
  double largest = 0;
  for (Index i = 0; i < ax.size(); ++i) {
    const double bound = ax[i] < model_.lower.y[i] ? model_.lower.y[i] : model_.upper.y[i];
    largest = std::max(largest, bound_violation(ax[i], model_.lower.y[i], model_.upper.y[i]) /
                                    (std::abs(bound) + least[i]));
  }
  return model_.communicator().max(largest);
}

}  // namespace reschur
