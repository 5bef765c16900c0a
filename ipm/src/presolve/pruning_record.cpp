#include <utility>

#include "presolve/pruning.hpp"
#include "reschur/core/check.hpp"
#include "reschur/core/products.hpp"

namespace reschur {
namespace {

/// Takes the multiplier from a bound that a row gave, and returns the row's.
double hand_over(const Pruning::Merge& merge, double& multiplier) {
  const bool from_row = multiplier > 0 ? merge.lower : merge.upper;
  return from_row ? std::exchange(multiplier, 0) / merge.ratio : 0;
}

}  // namespace

Vector Pruning::expand(const Vector& reduced, const Vector& kept) {
  Vector whole(kept.layout());
  for (Index k = 0, next = 0; k < whole.size(); ++k) {
    if (kept[k] != 0) whole[k] = reduced[next++];
  }
  return whole;
}

Vector Pruning::pick(const Vector& whole, const Vector& kept, const Layout& layout) {
  RESCHUR_CHECK(whole.size() == kept.size());
  Vector result(layout);
  for (Index k = 0, next = 0; k < whole.size(); ++k) {
    if (kept[k] != 0) result[next++] = whole[k];
  }
  return result;
}

Point Pruning::reduce(Point point) const {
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
  point.x = pick(point.x, kept.x, variables);
  point.y = pick(point.y, kept.y, rows);
  point.z = pick(z, kept.x, variables);
  return point;
}

Sizes Pruning::select(Sizes sizes) const {
  const auto remaining = [&](const KktVector& v) -> KktVector {
    return {pick(v.x, kept.x, variables), pick(v.y, kept.y, rows)};
  };
  return {remaining(sizes.equations), remaining(sizes.unknowns)};
}

Point Pruning::restore(Point reduced, Meaning meaning) const {
  const Model& model = *original_;
  const Communicator& communicator = model.communicator();
  Point point;
  point.x = expand(reduced.x, kept.x);
  point.y = expand(reduced.y, kept.y);
  point.z = expand(reduced.z, kept.x);
  if (meaning == Meaning::ray) return point;
  Vector gradient(model.variables());
  if (meaning == Meaning::solution) {
    point.x.add(1, values);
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
    const RowProducts aty(model.a_transposed, point.y);
    for (const Index j : pass->columns) point.z[j] = gradient[j] - aty(j);
  }
  return point;
}

}  // namespace reschur
