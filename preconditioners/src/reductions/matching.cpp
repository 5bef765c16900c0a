#include "reductions/matching.hpp"

#include <algorithm>
#include <limits>

#include "reschur/core/compressed.hpp"

namespace reschur {
namespace {

/// A few tiny pivots spoil a few directions, which refinement repairs. Pairs make the factor
/// larger, so they are used from this many on, and from this share of the equalities.
constexpr double least_pairs = 200;
constexpr double least_paired_share = 0.25;
/// Scaling the squared entries towards unit row and column sums brings out the matching with the
/// largest product, whatever the units. These sweeps settle all but near ties.
constexpr int balancing_sweeps = 8;
/// An entry with less than this share of its column would make a pivot that is no better than none.
constexpr double least_column_share = 1e-3;

}  // namespace

std::vector<PivotPair> match_free_variables(const KktSystem& system) {
  if (system.communicator().is_distributed()) return {};
  const auto is_equality = [&](double theta) { return theta <= system.dual_regularization; };
  const auto equalities =
      static_cast<double>(std::ranges::count_if(system.theta2.local(), is_equality));
  const double needed = std::max(least_pairs, least_paired_share * equalities);
  const CompressedMatrix& columns = system.a_transposed.local_rows();
  std::vector<Triplet> entries;
  double variables = 0;
  for (Index j = 0; j < columns.lines() && equalities >= needed; ++j) {
    if (system.q_diagonal[j] != 0 || system.theta1[j] > system.primal_regularization) continue;
    ++variables;
    for (Index p = columns.starts[j]; p < columns.starts[j + 1]; ++p) {
      const double square = columns.values[p] * columns.values[p];
      if (square > 0 && is_equality(system.theta2[columns.indices[p]]))
        entries.push_back({j, columns.indices[p], square});
    }
  }
  if (variables < needed) return {};
  // A slack, as in a regression's residuals, gives its row a pivot.
  std::vector<bool> has_slack(system.theta2.size());
  for (Index j = 0; j < columns.lines(); ++j) {
    const Index* row = columns.indices.data() + columns.starts[j];
    if (columns.length(j) == 1 && is_equality(system.theta2[*row])) has_slack[*row] = true;
  }
  if (equalities - static_cast<double>(std::ranges::count(has_slack, true)) < needed) return {};

  std::vector<double> sums;
  for (int sweep = 0; sweep < balancing_sweeps; ++sweep) {
    for (const auto side : {&Triplet::index, &Triplet::line}) {
      sums.assign(std::max(columns.lines(), system.theta2.size()), 0);
      for (const Triplet& entry : entries) sums[entry.*side] += entry.value;
      for (Triplet& entry : entries)
        entry.value /= std::max(sums[entry.*side], std::numeric_limits<double>::min());
    }
  }
  std::erase_if(entries, [](const Triplet& entry) { return !(entry.value >= least_column_share); });
  std::ranges::stable_sort(entries, std::greater(), &Triplet::value);
  std::vector<bool> variable_is_taken(columns.lines());
  std::vector<bool> row_is_taken(system.theta2.size());
  std::vector<PivotPair> pairs;
  for (const auto [variable, row, share] : entries) {
    if (variable_is_taken[variable] || row_is_taken[row]) continue;
    variable_is_taken[variable] = row_is_taken[row] = true;
    pairs.push_back({variable, row});
  }
  if (static_cast<double>(pairs.size()) < needed) return {};
  std::ranges::sort(pairs, {}, &PivotPair::positive);
  return pairs;
}

}  // namespace reschur
