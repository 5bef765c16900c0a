#include "meshes/state_operator.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "reschur/core/compressed.hpp"

namespace reschur {
namespace {

/// The other rows get only their diagonal, which serves for some side constraints.
constexpr double least_state_share = 0.9;
/// Mirrored entries may differ by this share of the diagonal, which a preconditioner hardly feels.
constexpr double allowed_asymmetry = 1e-3;
/// Convection makes the scales grow exponentially. Beyond this, their squares would swamp rounding.
constexpr double widest_scale = 1e30;

/// Each row takes the column whose other entries oppose its peak the most. A stiffness matrix has
/// nearly zero column sums; a mass matrix, or a single entry, opposes nothing.
std::vector<Index> match_states(const CompressedMatrix& columns, Index rows) {
  std::vector<Index> states(rows, -1);
  std::vector<double> least_sums(rows, 1);
  for (Index j = 0; j < columns.lines(); ++j) {
    const auto values = std::span(columns.values).subspan(columns.starts[j], columns.length(j));
    if (values.size() < 2) continue;
    const auto peak = std::ranges::max_element(values, {}, [](double v) { return std::abs(v); });
    const Index row = columns.indices[columns.starts[j] + (peak - values.begin())];
    const double sum = std::accumulate(values.begin(), values.end(), 0.0) / *peak;
    if (!(sum < least_sums[row])) continue;
    least_sums[row] = sum;
    states[row] = j;
  }
  return states;
}

/// Spreads from row to row the scales that make mirrored entries equal. Empty if there are none.
std::vector<double> symmetrising_scales(const CompressedMatrix& columns,
                                        const std::vector<Index>& states) {
  const auto entry = [&](Index row, Index state_row) {
    const Index place = find_entry(columns, states[state_row], row);
    return place < 0 ? 0 : columns.values[place];
  };
  std::vector<double> scales(states.size());
  std::vector<Index> queue;
  for (Index start = 0; start < std::ssize(states); ++start) {
    if (states[start] < 0 || scales[start] != 0) continue;
    scales[start] = std::copysign(1, entry(start, start));
    queue.assign(1, start);
    for (std::size_t next = 0; next < queue.size(); ++next) {
      const Index r = queue[next];
      const double diagonal = scales[r] * entry(r, r);
      const double size = std::abs(scales[r]);
      if (!(diagonal > 0 && size < widest_scale && size > 1 / widest_scale)) return {};
      for (Index p = columns.starts[states[r]]; p < columns.starts[states[r] + 1]; ++p) {
        const Index i = columns.indices[p];
        if (states[i] < 0) continue;
        const double own = scales[r] * columns.values[p];
        const double mirrored = entry(r, i);
        if (scales[i] == 0 && mirrored != 0 && own != 0) {
          scales[i] = own / mirrored;
          queue.push_back(i);
        }
        if (std::abs(own - scales[i] * mirrored) > allowed_asymmetry * diagonal) return {};
      }
    }
  }
  return scales;
}

}  // namespace

std::optional<StateOperator> find_state_operator(const SparseMatrix& terms) {
  const Layout& layout = terms.columns();
  if (layout.communicator().is_distributed()) return std::nullopt;
  const CompressedMatrix& columns = terms.local_rows();
  std::vector<Index> states = match_states(columns, layout.size());
  if (static_cast<double>(std::ranges::count(states, -1)) >=
      (1 - least_state_share) * layout.size())
    return std::nullopt;
  std::vector<double> scales = symmetrising_scales(columns, states);
  if (scales.empty()) return std::nullopt;
  CompressedMatrix lines;
  for (Index r = 0; r < layout.size(); lines.end_line(), ++r) {
    if (states[r] < 0) continue;
    for (Index p = columns.starts[states[r]]; p < columns.starts[states[r] + 1]; ++p) {
      const Index i = columns.indices[p];
      if (states[i] >= 0) lines.append(i, scales[r] * columns.values[p]);
    }
  }
  return StateOperator{symmetric_part({layout, layout, std::move(lines)}), std::move(states),
                       std::move(scales)};
}

}  // namespace reschur
