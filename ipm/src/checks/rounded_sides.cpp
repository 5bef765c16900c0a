#include "checks/rounded_sides.hpp"

#include <fmt/core.h>

#include <cmath>

#include "reschur/core/compressed.hpp"

namespace reschur {
namespace {

/// A few dozen roundings.
constexpr double side_rounding = 1e-14;
/// Whatever a size allows, a point stays within a tenth of the default tolerance of a user's side.
constexpr double largest_zero = 1e-9;

/// How far zero is outside the sides.
double excess_of_zero(double lower, double upper) { return std::max({0.0, lower, -upper}); }

/// The larger finite side. One that may be a placeholder counts only up to `most`.
double larger_side(double lower, double upper, double most) {
  const auto size = [&](double side) {
    return std::abs(side) < least_far_bound ? std::abs(side)
           : std::isinf(side)               ? 0
                                            : std::min(std::abs(side), most);
  };
  return std::max(size(lower), size(upper));
}

double median_of_nonzeros(const Vector& values) {
  std::vector<double> all(values.local().begin(), values.local().end());
  std::erase(all, 0.0);
  all = values.communicator().gather_all(std::move(all));
  const auto middle = all.begin() + (std::ssize(all) - 1) / 2;
  std::ranges::nth_element(all, middle);
  return all.empty() ? 0 : *middle;
}

/// The sizes of the variables and rows, in their own units, as the sides around them show. A row
/// that is empty, or has only variables that are fixed at zero, has no unit, and is taken to be
/// like the others.
KktVector find_sizes(const Model& model) {
  KktVector sizes = model.make_vector();
  for (Index i = 0; i < sizes.y.size(); ++i)
    sizes.y[i] = larger_side(model.lower.y[i], model.upper.y[i], 0);
  const Vector curvature = model.q.diagonal();
  const CompressedMatrix& columns = model.a_transposed.local_rows();
  const auto sides = model.a_transposed.fetch(sizes.y);
  for (Index j = 0; j < sizes.x.size(); ++j) {
    if (model.lower.x[j] == 0 && model.upper.x[j] == 0) continue;
    // Where the objective alone would put the variable.
    const double pull = curvature[j] > 0 ? std::abs(model.c[j]) / curvature[j] : 0;
    double& size = sizes.x[j] = larger_side(model.lower.x[j], model.upper.x[j], pull);
    if (size == 0) size = std::min(pull, 1.0);
    for (Index p = columns.starts[j]; p < columns.starts[j + 1]; ++p) {
      if (columns.values[p] != 0)
        size = std::max(size, sides[model.a_transposed.slots()[p]] / std::abs(columns.values[p]));
    }
  }
  Vector terms(model.rows());
  apply_magnitudes(model.a, sizes.x, terms);
  double typical = median_of_nonzeros(terms);
  if (typical == 0) typical = median_of_nonzeros(sizes.x);
  for (Index i = 0; i < terms.size(); ++i) sizes.y[i] = terms[i] > 0 ? terms[i] : typical;
  return sizes;
}

/// Those variables and rows for which is_suspect(is_row, k, lower, upper).
template <class Suspect>
std::optional<std::string> mend(Model& model, const Names& names, Suspect is_suspect) {
  struct Move {
    bool is_row;
    Index index;
    double distance;
  };
  std::vector<Move> moves;
  for (const auto block : both_blocks) {
    for (Index k = 0; k < (model.lower.*block).size(); ++k) {
      const bool is_row = block == &KktVector::y;
      if (is_suspect(is_row, k, (model.lower.*block)[k], (model.upper.*block)[k]))
        moves.push_back({is_row, k, 0});
    }
  }
  if (!model.communicator().any(!moves.empty())) return std::nullopt;
  const KktVector sizes = find_sizes(model);
  for (auto& [is_row, k, distance] : moves) {
    const auto block = is_row ? &KktVector::y : &KktVector::x;
    double& lower = (model.lower.*block)[k];
    double& upper = (model.upper.*block)[k];
    if (lower > upper && lower - upper <= 2 * side_rounding * std::abs(upper)) {
      distance = (lower - upper) / 2;
      lower = upper += distance;
    }
    if (const double excess = excess_of_zero(lower, upper);
        excess <= std::min(largest_zero, side_rounding * (sizes.*block)[k])) {
      distance += excess;
      // An equation stays one.
      const bool is_narrow = lower >= upper;
      lower = is_narrow ? 0 : std::min(lower, 0.0);
      upper = is_narrow ? 0 : std::max(upper, 0.0);
    }
    k += (sizes.*block).layout().first();
  }
  std::erase_if(moves, [](const Move& move) { return move.distance == 0; });
  moves = model.communicator().gather_all(std::move(moves));
  if (moves.empty()) return std::nullopt;
  const Move largest = std::ranges::max(moves, {}, &Move::distance);
  return fmt::format(
      "a side of {} is taken to be off by rounding, and moves by {:.1e}{}",
      (largest.is_row ? names.row : names.column)(largest.index), largest.distance,
      moves.size() > 1 ? fmt::format("; {} more move by no more", moves.size() - 1) : "");
}

}  // namespace

std::optional<std::string> mend_contradictions(Model& model, const Names& names) {
  return mend(model, names, [&](bool is_row, Index k, double lower, double upper) {
    return lower > upper ||
           (is_row && !model.a.is_operator() && model.a.local_rows().length(k) == 0 &&
            excess_of_zero(lower, upper) > 0);
  });
}

std::optional<std::string> mend_zeros(Model& model, const Names& names) {
  return mend(model, names, [](bool /*is_row*/, Index /*k*/, double lower, double upper) {
    const double excess = excess_of_zero(lower, upper);
    return excess > 0 && excess <= largest_zero;
  });
}

}  // namespace reschur
