#include "checks/auxiliary.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "reschur/core/compressed.hpp"

namespace reschur {
namespace {

/// A linear program with zero costs and bounds.
Model blank(const Layout& rows, const Layout& variables, CompressedMatrix local_rows) {
  const SparseMatrix a(rows, variables, std::move(local_rows));
  const KktVector zero{Vector(variables), Vector(rows)};
  return {{variables, variables, {std::vector<Index>(variables.size() + 1, 0)}},
          a,
          a.transposed(),
          zero.x,
          0,
          zero,
          zero};
}

}  // namespace

Model feasibility_problem(const Model& model) {
  const Index n = model.variables().size();
  std::vector<Triplet> elastic;
  for (Index i = 0; i < model.rows().size(); ++i) {
    if (std::isfinite(model.lower.y[i])) elastic.push_back({i, 0, 1});
    if (std::isfinite(model.upper.y[i])) elastic.push_back({i, 0, -1});
  }
  const Layout variables(n + static_cast<Index>(elastic.size()), model.communicator());
  Vector numbers(model.variables());
  std::iota(numbers.local().begin(), numbers.local().end(), variables.first());
  std::vector<Triplet> triplets =
      to_triplets(renumbered_rows(model.a, Vector(model.rows(), 1), numbers));
  // An elastic entry of the row's own size measures its violation in the units of the variables.
  Vector sizes(model.rows());
  for (const Triplet& entry : triplets)
    sizes[entry.line] = std::max(sizes[entry.line], std::abs(entry.value));
  Index column = variables.first() + n;
  for (const Triplet& entry : elastic) {
    triplets.push_back(
        {entry.line, column++, entry.value * (sizes[entry.line] > 0 ? sizes[entry.line] : 1)});
  }

  Model result = blank(model.rows(), variables, compress(triplets, model.rows().size()));
  std::ranges::fill(result.c.local().subspan(n), 1);
  result.upper.x.fill(infinity);
  std::ranges::copy(model.lower.x.local(), result.lower.x.local().begin());
  std::ranges::copy(model.upper.x.local(), result.upper.x.local().begin());
  result.lower.y = model.lower.y;
  result.upper.y = model.upper.y;
  return result;
}

Model ray_problem(const Model& model) {
  CompressedMatrix rows = model.a.local_rows();
  const CompressedMatrix& q = model.q.local_rows();
  for (Index j = 0; j < q.lines(); ++j) {
    for (Index p = q.starts[j]; p < q.starts[j + 1]; ++p) rows.append(q.indices[p], q.values[p]);
    if (q.length(j) > 0) rows.end_line();
  }
  const Layout layout(rows.lines(), model.communicator());
  Model result = blank(layout, model.variables(), std::move(rows));
  result.c = model.c;
  for (const auto block : both_blocks) {
    const double reach = block == &KktVector::x ? 1 : infinity;
    for (Index k = 0; k < (model.lower.*block).size(); ++k) {
      if (std::isinf((model.lower.*block)[k])) (result.lower.*block)[k] = -reach;
      if (std::isinf((model.upper.*block)[k])) (result.upper.*block)[k] = reach;
    }
  }
  return result;
}

}  // namespace reschur
