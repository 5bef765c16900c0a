#include "convexity.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "reschur/core/compressed.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/problem.hpp"
#include "reschur/factorization/builtin.hpp"

namespace reschur {
namespace {

/// The lowest global index at which `holds` is true.
template <class Predicate>
std::optional<Index> first_where(const Layout& layout, Predicate holds) {
  Index k = 0;
  while (k < layout.size() && !holds(k)) ++k;
  const double first = layout.communicator().min(k < layout.size() ? layout.first() + k : infinity);
  return std::isinf(first) ? std::nullopt : std::optional(static_cast<Index>(first));
}

/// Q with a unit diagonal, and what may be added to that diagonal.
struct Normalised {
  explicit Normalised(const SparseMatrix& original) : allowance(original.rows()) {
    double largest = 0;
    for (const double value : original.local_rows().values)
      largest = std::max(largest, std::abs(value));
    const double noise = 1e-14 * allowance.communicator().max(largest) + 1e-300;
    Vector scale = original.diagonal();
    for (double& entry : scale.local()) entry = 1 / std::sqrt(std::max(entry, noise));
    q = original.scaled(scale, scale);
    diagonal = q.diagonal();
    row_sums = allowance;
    apply_magnitudes(q, Vector(q.rows(), 1), row_sums);
    for (Index j = 0; j < scale.size(); ++j) {
      // Entries beyond 1 prove nonconvexity, and must not widen their own allowance.
      const double row = std::min<double>(row_sums[j], q.local_rows().length(j));
      allowance[j] = 4e-6 * row + noise * scale[j] * scale[j];
    }
  }

  SparseMatrix q;
  Vector diagonal;
  Vector row_sums;
  Vector allowance;
};

std::optional<Index> find_negative_pair(const Normalised& matrix) {
  Vector raised = matrix.diagonal;
  raised.add(1, matrix.allowance);
  const CompressedMatrix& rows = matrix.q.local_rows();
  const auto other = matrix.q.fetch(raised);
  const auto slots = matrix.q.slots();
  if (const auto found = first_where(raised.layout(), [&](Index j) { return raised[j] < 0; }))
    return found;
  const Index first = raised.layout().first();
  return first_where(raised.layout(), [&](Index j) {
    for (Index p = rows.starts[j]; p < rows.starts[j + 1]; ++p) {
      const bool too_large = rows.values[p] * rows.values[p] > raised[j] * other[slots[p]];
      if (too_large && rows.indices[p] != first + j) return true;
    }
    return false;
  });
}

SymmetricMatrix lower_triangle(const Normalised& matrix) {
  const Layout& layout = matrix.q.rows();
  const CompressedMatrix& rows = matrix.q.local_rows();
  CompressedMatrix lower{std::vector<Index>(layout.first() + 1, 0)};
  for (Index j = 0; j < rows.lines(); ++j) {
    lower.append(lower.lines(), matrix.diagonal[j] + matrix.allowance[j]);
    for (Index p = rows.starts[j]; p < rows.starts[j + 1]; ++p) {
      if (rows.indices[p] > lower.lines()) lower.append(rows.indices[p], rows.values[p]);
    }
    lower.end_line();
  }
  lower.starts.resize(layout.global_size() + 1, lower.entries());
  return {layout, std::move(lower)};
}

/// Conjugate gradients meet a direction of negative curvature as soon as the Lanczos matrix has a
/// negative eigenvalue. Returns that direction's largest entry.
std::optional<Index> search_negative_curvature(const Normalised& matrix, int iterations) {
  const Layout& layout = matrix.q.rows();
  Vector residual(layout);
  for (Index j = 0; j < residual.size(); ++j) {
    const double k = layout.first() + j + 1;
    residual[j] = std::fmod(k * k * 0.6180339887498949, 1.0) - 0.5;
  }
  Vector direction = residual;
  Vector product(layout);
  double squares = residual.dot(residual);
  for (int iteration = 0; iteration < iterations && squares > 1e-16; ++iteration) {
    matrix.q.apply(direction, product);
    for (Index j = 0; j < product.size(); ++j) product[j] += matrix.allowance[j] * direction[j];
    const double curvature = direction.dot(product);
    if (curvature < 0) {
      const double largest = direction.max_norm();
      return first_where(layout, [&](Index j) { return std::abs(direction[j]) == largest; });
    }
    residual.add(-squares / curvature, product);
    const double previous = std::exchange(squares, residual.dot(residual));
    direction.scale(squares / previous);
    direction.add(1, residual);
  }
  return std::nullopt;
}

}  // namespace

std::optional<Index> find_nonconvex_variable(const SparseMatrix& q, const Options& options) {
  if (q.global_entries() == 0) return std::nullopt;
  const Normalised matrix(q);
  const auto lacks_dominance = [&](Index j) {
    const double others = matrix.row_sums[j] - std::abs(matrix.diagonal[j]);
    return matrix.diagonal[j] + matrix.allowance[j] < others;
  };
  if (!first_where(q.rows(), lacks_dominance)) return std::nullopt;
  if (const auto found = find_negative_pair(matrix)) return found;

  const int iterations = options.integer("iterations");
  // A dense Q is always factored: every other way of using it costs as much.
  const double size = q.rows().global_size();
  const double budget = q.global_entries() > size * size / 4
                            ? infinity
                            : 2e-3 + 3 * iterations * q.global_entries() * work::sparse_entry;
  if (!q.rows().communicator().is_distributed() || q.global_entries() < 1e6) {
    const auto factorization = make_factorization(options);
    const SymmetricMatrix lower = lower_triangle(matrix);
    factorization->analyse(lower, 1);
    const FactorCost cost = factorization->cost();
    if (cost.factor_work <= budget &&
        !q.rows().communicator().any(cost.bytes > options.resources().memory)) {
      const bool factored = factorization->factor(lower);
      if (factorization->bad_pivot() >= 0) return factorization->bad_pivot();
      if (factored) return std::nullopt;
    }
  }
  return search_negative_curvature(matrix, iterations);
}

}  // namespace reschur
