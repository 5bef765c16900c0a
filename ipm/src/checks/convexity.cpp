#include "checks/convexity.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "reschur/core/compressed.hpp"
#include "reschur/core/dense_symmetric.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/problem.hpp"
#include "reschur/core/validate.hpp"
#include "reschur/factorization/builtin.hpp"
#include "reschur/factorization/dense_cholesky.hpp"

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

double largest_magnitude(const SparseMatrix& q) {
  Vector largest(q.rows());
  raise_to_largest_terms(q, Vector(q.rows(), 1), largest);
  return largest.max_norm();
}

/// For each variable, the curvature that cancellation in double precision can leave where there
/// should be none. It follows the diagonal of the variables that Q couples it to. The rest of Q
/// counts only up to 1, so that huge entries hide nothing in a block that they have no part in.
Vector curvature_noise(const SparseMatrix& q, double largest) {
  constexpr double cancellation = 1e-14;  // A few dozen roundings.
  constexpr double least_noise = 1e-300;  // Its root is divided by.
  const Vector diagonal = q.diagonal();
  Vector noise(q.rows(), std::min(largest, 1.0));
  if (const auto* dense = q.dense()) {
    double size = 0;
    for (const Index j : dense->members()) size = std::max(size, diagonal[j]);
    for (const Index j : dense->members()) noise[j] = std::max(noise[j], size);
    for (Index j = 0; j < noise.size(); ++j) noise[j] = std::max(noise[j], diagonal[j]);
  } else {
    const auto coupled = q.fetch(diagonal);
    const auto slots = q.slots();
    const CompressedMatrix& rows = q.local_rows();
    for (Index j = 0; j < noise.size(); ++j) {
      for (Index p = rows.starts[j]; p < rows.starts[j + 1]; ++p)
        noise[j] = std::max(noise[j], coupled[slots[p]]);
    }
  }
  for (double& size : noise.local()) size = cancellation * size + least_noise;
  return noise;
}

/// Q with a unit diagonal, and what may be added to that diagonal.
struct Normalised {
  explicit Normalised(const SparseMatrix& original) : allowance(original.rows()) {
    const Vector noise = curvature_noise(original, largest_magnitude(original));
    Vector scale = original.diagonal();
    for (Index j = 0; j < scale.size(); ++j) scale[j] = 1 / std::sqrt(std::max(scale[j], noise[j]));
    q = original.scaled(scale, scale);
    diagonal = q.diagonal();
    row_sums = allowance;
    apply_magnitudes(q, Vector(q.rows(), 1), row_sums);
    for (Index j = 0; j < scale.size(); ++j) {
      // Entries beyond 1 prove nonconvexity, and must not widen their own allowance.
      const double row = std::min<double>(
          row_sums[j], q.dense() != nullptr ? q.dense()->order() : q.local_rows().length(j));
      allowance[j] = data_rounding * row + noise[j] * scale[j] * scale[j];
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

/// Factors Q as a dense matrix: only its block, if it is kept as one.
std::optional<Index> find_bad_pivot(const Normalised& matrix, const Resources& resources) {
  const auto* dense = matrix.q.dense();
  const Index order = dense != nullptr ? dense->order() : matrix.diagonal.size();
  const auto variable = [&](Index k) { return dense != nullptr ? dense->members()[k] : k; };
  DenseCholesky cholesky;
  cholesky.resize(order, order);
  cholesky.load([&](Index k, std::span<double> column) {
    dense != nullptr ? dense->copy_column(k, k, column.data())
                     : copy_lower_column(matrix.q, k, column);
    column[0] += matrix.allowance[variable(k)];
  });
  const Index bad = cholesky.factor(resources.should_stop);
  return bad < 0 ? std::nullopt : std::optional(variable(bad));
}

/// Conjugate gradients meet a direction of negative curvature as soon as the Lanczos matrix has a
/// negative eigenvalue. Returns that direction's largest entry.
std::optional<Index> search_negative_curvature(const Normalised& matrix, int iterations) {
  // The fractional parts of k² times an irrational number are evenly distributed (Weyl), which
  // gives a start without structure that is the same on any number of ranks.
  constexpr double golden_ratio_part = 0.6180339887498949;
  // The start's entries are of order 1, so at a norm of 1e-8 the Krylov space is exhausted.
  constexpr double converged_squares = 1e-16;
  const Layout& layout = matrix.q.rows();
  Vector residual(layout);
  for (Index j = 0; j < residual.size(); ++j) {
    const double k = layout.first() + j + 1;
    residual[j] = std::fmod(k * k * golden_ratio_part, 1.0) - 0.5;
  }
  Vector direction = residual;
  Vector product(layout);
  double squares = residual.dot(residual);
  for (int iteration = 0; iteration < iterations && squares > converged_squares; ++iteration) {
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

/// An LU factorisation succeeds whatever the signs, and an incomplete one shifts or drops its way
/// past them. So a back end must be complete, and must find the fault in a matrix that is barely
/// indefinite, although its diagonal and its determinant are positive.
bool tells_signs(const Options& options, const Communicator& communicator) {
  const auto factorization = make_factorization(options);
  if (!factorization->abilities().complete) return false;
  const Layout layout = Layout::even(4, communicator);
  SymmetricMatrix trial{layout, CompressedMatrix{std::vector<Index>(5, 0)}};
  const double beyond = 1 + data_rounding;
  if (communicator.is_root())
    trial.lower = {{0, 2, 3, 5, 6}, {0, 1, 1, 2, 3, 3}, {1, beyond, 1, 1, beyond, 1}};
  factorization->analyse(trial, 1);
  factorization->factor(trial);
  return factorization->bad_pivot() >= 0;
}

std::unique_ptr<Factorization> sound_factorization(const Options& options,
                                                   const Communicator& communicator) {
  if (options.text("factorization.type") == "ldl" || tells_signs(options, communicator))
    return make_factorization(options);
  const Options defaults({}, {convexity_factorization()}, options.registry(),
                         communicator.is_distributed());
  defaults.resources() = options.resources();
  return make_factorization(defaults);
}

}  // namespace

SparseMatrix without_rounding(const SparseMatrix& q) {
  if (q.global_entries() == 0) return q;
  SparseMatrix symmetric = symmetric_part(q);
  const Vector diagonal = symmetric.diagonal();
  if (!first_where(q.rows(), [&](Index j) { return diagonal[j] < 0; })) return symmetric;
  const double largest = largest_magnitude(symmetric);
  const Vector noise = curvature_noise(symmetric, largest);
  // Modelling tools pass eigenvalues down to about −1e-10 as zero. The cap keeps a variable in
  // small units from passing because another is in large ones.
  constexpr double negligible_share = 1e-10;
  constexpr double negligible_cap = 1e-8;
  const double negligible = std::min(negligible_share * largest, negligible_cap);
  CompressedMatrix rows = symmetric.local_rows();
  for (Index j = 0; j < diagonal.size(); ++j) {
    if (diagonal[j] < 0 && -diagonal[j] <= std::max(noise[j], negligible)) {
      rows.values[find_entry(rows, j, q.rows().first() + j)] = 0;
    }
  }
  drop_zeros(rows);
  return {q.rows(), q.columns(), std::move(rows)};
}

Option convexity_factorization() {
  return Option::component("factorization", "ldl", "Factors Q when that is cheap");
}

std::optional<Index> find_nonconvex_variable(const SparseMatrix& q, const Options& options) {
  if (q.global_entries() == 0) return std::nullopt;
  const Vector diagonal = q.diagonal();
  if (const auto found = first_where(q.rows(), [&](Index j) { return diagonal[j] < 0; }))
    return found;
  if (q.is_diagonal()) return std::nullopt;
  const Normalised matrix(q);
  const auto lacks_dominance = [&](Index j) {
    const double others = matrix.row_sums[j] - std::abs(matrix.diagonal[j]);
    return matrix.diagonal[j] + matrix.allowance[j] < others;
  };
  if (!first_where(q.rows(), lacks_dominance)) return std::nullopt;
  const int iterations = options.integer("iterations");
  if (const auto* dense = q.dense()) {
    return DenseCholesky::bytes(dense->order()) <= options.resources().memory
               ? find_bad_pivot(matrix, options.resources())
               : search_negative_curvature(matrix, iterations);
  }
  if (const auto found = find_negative_pair(matrix)) return found;
  // Up to this size a dense factor takes less than an ordering.
  constexpr Index small_size = 100;
  const bool is_default = options.text("factorization.type") == "ldl";
  if (is_default && !q.rows().communicator().is_distributed() && q.rows().size() <= small_size)
    return find_bad_pivot(matrix, options.resources());

  // A Q with this share of its entries is always factored: every other way of using it costs as
  // much.
  constexpr double dense_share = 0.25;
  // Otherwise the exact answer is worth a few times the search's products, plus a time too short to
  // notice, in nominal seconds.
  constexpr double searches_worth = 3;
  constexpr double free_work = 2e-3;
  // On several ranks the analysis gathers Q on the root, which is not done for more entries.
  constexpr double most_gathered = 1e6;
  const double size = q.rows().global_size();
  const double budget =
      q.global_entries() > size * size * dense_share
          ? infinity
          : free_work + searches_worth * iterations * q.global_entries() * work::sparse_entry;
  if (!q.rows().communicator().is_distributed() || q.global_entries() < most_gathered) {
    const auto factorization = sound_factorization(options, q.rows().communicator());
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
