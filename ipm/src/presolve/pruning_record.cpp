#include <cmath>
#include <utility>

#include "checks/measures.hpp"
#include "presolve/pruning.hpp"
#include "reschur/core/check.hpp"

namespace reschur {
namespace {

/// Takes the multiplier from a bound that a row gave, and returns the row's.
double hand_over(const Postsolve::Merge& merge, double& multiplier) {
  const bool from_row = multiplier > 0 ? merge.lower : merge.upper;
  return from_row ? std::exchange(multiplier, 0) / merge.ratio : 0;
}

}  // namespace

Vector Postsolve::expand(const Vector& reduced, const Vector& kept) {
  Vector whole(kept.layout());
  for (Index k = 0, next = 0; k < whole.size(); ++k) {
    if (kept[k] != 0) whole[k] = reduced[next++];
  }
  return whole;
}

Vector Postsolve::select(const Vector& whole, const Vector& kept, const Layout& layout) {
  RESCHUR_CHECK(whole.size() == kept.size());
  Vector result(layout);
  for (Index k = 0, next = 0; k < whole.size(); ++k) {
    if (kept[k] != 0) result[next++] = whole[k];
  }
  return result;
}

Point Postsolve::reduce(const Model& reduced, Point point) const {
  for (const Merge& merge : duplicates) {
    point.y[merge.target] +=
        merge.ratio * std::exchange(point.y[merge.row - original_->rows().first()], 0);
  }
  // The other rows that are gone have become bounds, which take over their multipliers.
  Vector removed = point.y;
  for (Index i = 0; i < removed.size(); ++i) removed[i] *= 1 - kept.y[i];
  Vector z(original_->variables());
  original_->a_transposed.apply(removed, z);
  z.add(1, point.z);
  point.x = select(point.x, kept.x, reduced.variables());
  point.y = select(point.y, kept.y, reduced.rows());
  point.z = select(z, kept.x, reduced.variables());
  return point;
}

Sizes Postsolve::reduce(const Model& reduced, const Sizes& sizes) const {
  const auto remaining = [&](const KktVector& v) -> KktVector {
    return {select(v.x, kept.x, reduced.variables()), select(v.y, kept.y, reduced.rows())};
  };
  return {remaining(sizes.equations), remaining(sizes.unknowns)};
}

Vector Postsolve::farkas_multipliers(const Model& reduced, const Vector& y) const {
  Point point(reduced);
  for (Index i = 0; i < y.size(); ++i) {
    if (std::isfinite(bound_for_sign(y[i], reduced.lower.y[i], reduced.upper.y[i])))
      point.y[i] = y[i];
  }
  reduced.a_transposed.apply(point.y, point.z);
  point.z.scale(-1);
  return restore(point, false).y;
}

Point Postsolve::restore(const Point& reduced, bool with_objective) const {
  const Model& model = *original_;
  const Communicator& communicator = model.communicator();
  Point point;
  point.x = expand(reduced.x, kept.x);
  point.y = expand(reduced.y, kept.y);
  point.z = expand(reduced.z, kept.x);
  point.x.add(1, values);
  Vector gradient(model.variables());
  if (with_objective && !passes.empty()) {
    model.q.apply(point.x, gradient);
    gradient.add(1, model.c);
  }

  for (auto merge = duplicates.rbegin(); merge != duplicates.rend(); ++merge) {
    point.y[merge->row - model.rows().first()] = hand_over(*merge, point.y[merge->target]);
  }
  struct RowMultiplier {
    Index row;
    double value;
  };
  Vector aty(model.variables());
  for (auto pass = passes.rbegin(); pass != passes.rend(); ++pass) {
    std::vector<std::vector<RowMultiplier>> outgoing(communicator.size());
    for (auto merge = pass->singletons.rbegin(); merge != pass->singletons.rend(); ++merge) {
      outgoing[model.rows().owner(merge->row)].push_back(
          {merge->row, hand_over(*merge, point.z[merge->target])});
    }
    for (const auto [row, value] : communicator.exchange(std::move(outgoing))) {
      point.y[row - model.rows().first()] = value;
    }
    if (!communicator.any(!pass->columns.empty())) continue;
    model.a_transposed.apply(point.y, aty);
    for (const Index j : pass->columns) point.z[j] = gradient[j] - aty[j];
  }
  // Rounding can leave a multiplier on a bound that does not exist.
  for (Index j = 0; j < point.z.size(); ++j) {
    if (std::isinf(bound_for_sign(point.z[j], model.lower.x[j], model.upper.x[j]))) point.z[j] = 0;
  }
  return point;
}

}  // namespace reschur
