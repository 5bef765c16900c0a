#include "checks/convexity.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "reschur/core/compressed.hpp"
#include "reschur/core/dense_symmetric.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/problem.hpp"
#include "reschur/core/scramble.hpp"
#include "reschur/core/stopping.hpp"
#include "reschur/core/validate.hpp"
#include "reschur/factorization/builtin.hpp"
#include "reschur/factorization/dense_cholesky.hpp"
#include "reschur/factorization/fill_guess.hpp"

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

/// As it is given, which takes one product to see.
bool is_dominant(const SparseMatrix& q, const Vector& diagonal) {
  if (q.dense() != nullptr) return false;
  Vector totals(q.rows());
  apply_magnitudes(q, Vector(q.rows(), 1), totals);
  // A Laplacian is only just dominant, and its sums are rounded.
  constexpr double rounding = 1e-12;
  return !first_where(q.rows(), [&](Index j) { return totals[j] > (2 + rounding) * diagonal[j]; });
}

/// Q with a unit diagonal, and what may be added to that diagonal.
struct Normalised {
  explicit Normalised(const SparseMatrix& original)
      : scale(original.diagonal()), allowance(original.rows()) {
    // No entry of a semidefinite matrix is above the largest on its diagonal.
    const Vector noise = curvature_noise(
        original, original.dense() != nullptr ? scale.max_norm() : largest_magnitude(original));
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

  /// A connected block of a matrix on one rank. `places` has each variable's place in its block.
  Normalised(const Normalised& whole, std::span<const Index> members,
             std::span<const Index> places) {
    const Layout layout(static_cast<Index>(members.size()));
    diagonal = allowance = Vector(layout);
    const CompressedMatrix& all = whole.q.local_rows();
    CompressedMatrix rows;
    for (const Index j : members) {
      diagonal[places[j]] = whole.diagonal[j];
      allowance[places[j]] = whole.allowance[j];
      for (Index p = all.starts[j]; p < all.starts[j + 1]; ++p)
        rows.append(places[all.indices[p]], all.values[p]);
      rows.end_line();
    }
    q = SparseMatrix(layout, layout, std::move(rows));
  }

  bool lacks_dominance(Index j) const {
    return diagonal[j] + allowance[j] < row_sums[j] - std::abs(diagonal[j]);
  }

  SparseMatrix q;
  Vector scale;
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
std::optional<Index> find_bad_pivot(const Normalised& matrix, const Resources& resources,
                                    const UseInverse& use = {}) {
  const auto* dense = matrix.q.dense();
  const Index order = dense != nullptr ? dense->order() : matrix.diagonal.size();
  const auto variable = [&](Index k) { return dense != nullptr ? dense->members()[k] : k; };
  DenseCholesky cholesky;
  cholesky.resize(order, order);
  cholesky.load(
      [&](Index k, std::span<double> column) {
        dense != nullptr ? dense->copy_column(k, k, column.data())
                         : copy_lower_column(matrix.q, k, column);
        column[0] += matrix.allowance[variable(k)];
      },
      resources.should_stop);
  if (const Index bad = cholesky.factor(resources.should_stop); bad >= 0) return variable(bad);
  const auto invert = [&](Vector& v) {
    v.multiply(matrix.scale);
    std::vector<double> part(order);
    for (Index k = 0; k < order; ++k) part[k] = v[variable(k)];
    cholesky.solve(part);
    for (Index k = 0; k < order; ++k) v[variable(k)] = part[k];
    v.multiply(matrix.scale);
  };
  if (use) use(invert);
  return std::nullopt;
}

/// Conjugate gradients meet a direction of negative curvature as soon as the Lanczos matrix has a
/// negative eigenvalue. Returns that direction's largest entry.
Convexity search_negative_curvature(const Normalised& matrix, int steps,
                                    const Resources& resources) {
  // The start's entries are of order 1, so at a norm of 1e-8 the Krylov space is exhausted.
  constexpr double converged_squares = 1e-16;
  const Layout& layout = matrix.q.rows();
  Vector residual(layout);
  for (Index j = 0; j < residual.size(); ++j) residual[j] = probe_entry(layout.first() + j);
  Vector direction = residual;
  Vector product(layout);
  double squares = residual.dot(residual);
  for (int left = steps; left > 0 && squares > converged_squares; --left) {
    stop_if_asked(resources, layout.communicator());
    matrix.q.apply(direction, product);
    for (Index j = 0; j < product.size(); ++j) product[j] += matrix.allowance[j] * direction[j];
    const double curvature = direction.dot(product);
    if (curvature < 0) {
      const double largest = direction.max_norm();
      return {first_where(layout, [&](Index j) { return std::abs(direction[j]) == largest; })};
    }
    residual.add(-squares / curvature, product);
    const double previous = std::exchange(squares, residual.dot(residual));
    direction.scale(squares / previous);
    direction.add(1, residual);
  }
  return {.unproved = matrix.q.dense() != nullptr ? matrix.q.dense()->members().front() : 0};
}

Convexity search_negative_curvature(const Normalised& matrix, const Options& options) {
  return search_negative_curvature(matrix, options.integer("iterations"), options.resources());
}

/// An LU factorisation succeeds whatever the signs, and an incomplete one shifts or drops its way
/// past them. So a back end must be complete, and must find the fault in a matrix that is barely
/// indefinite, although its diagonal and its determinant are positive.
bool tells_signs(const Options& options) {
  const auto factorization = make_factorization(options);
  if (!factorization->abilities().complete) return false;
  const double beyond = 1 + data_rounding;
  const SymmetricMatrix trial{
      Layout(4),
      CompressedMatrix{{0, 2, 3, 5, 6}, {0, 1, 1, 2, 3, 3}, {1, beyond, 1, 1, beyond, 1}}};
  factorization->analyse(trial, 1);
  factorization->factor(trial);
  return factorization->bad_pivot() >= 0;
}

Options with_sound_factorization(const Options& options) {
  if (options.text("factorization.type") == "ldl" || tells_signs(options)) return options;
  Options defaults({}, {convexity_factorization()}, options.registry());
  defaults.resources() = options.resources();
  return defaults;
}

/// For a connected, sparse matrix on one rank. `factoring` has the back end.
Convexity check_block(const Normalised& matrix, const Options& options, const Options& factoring) {
  // Up to this size a dense factor takes less than an ordering.
  constexpr Index small_size = 100;
  if (matrix.diagonal.size() <= small_size && factoring.text("factorization.type") == "ldl")
    return {find_bad_pivot(matrix, options.resources())};

  // A block with this share of its entries is always factored: every other way of using it costs as
  // much.
  constexpr double dense_share = 0.25;
  // Otherwise the exact answer is worth a few times the search's products, plus a time too short to
  // notice, in nominal seconds.
  constexpr double searches_worth = 3;
  constexpr double free_work = 2e-3;
  const double size = matrix.diagonal.size();
  const double entries = matrix.q.global_entries();
  const double budget = entries > size * size * dense_share
                            ? infinity
                            : free_work + searches_worth * options.integer("iterations") * entries *
                                              work::sparse_entry;
  // An ordering takes as long as a few factors, so a large one is made only after a low guess.
  constexpr double free_guess = 0.1;
  if (guess_factor_flops({.q = &matrix.q.local_rows()}) * work::dense_flop >
      free_guess + budget / searches_worth)
    return search_negative_curvature(matrix, options);
  const auto factorization = make_factorization(factoring);
  const SymmetricMatrix lower = lower_triangle(matrix);
  factorization->analyse(lower, 1);
  const FactorCost cost = factorization->cost();
  if (cost.factor_work <= budget && cost.bytes <= options.resources().memory) {
    const bool factored = factorization->factor(lower);
    if (factorization->bad_pivot() >= 0) return {factorization->bad_pivot()};
    if (factored) return {};
  }
  return search_negative_curvature(matrix, options);
}

/// For a sparse matrix on one rank. Alone, a small block is cheap to factor, and its eigenvalues
/// are not lost among those of a large one.
Convexity check_blocks(const Normalised& matrix, const Options& options) {
  const Options factoring = with_sound_factorization(options);
  const CompressedMatrix& rows = matrix.q.local_rows();
  std::vector<Index> places(rows.lines(), -1);
  std::vector<Index> members;
  Convexity result;
  for (Index root = 0; root < rows.lines() && !result.flaw; ++root) {
    if (places[root] >= 0 || !matrix.lacks_dominance(root)) continue;
    members.assign(1, root);
    places[root] = 0;
    for (std::size_t next = 0; next < members.size(); ++next) {
      for (Index p = rows.starts[members[next]]; p < rows.starts[members[next] + 1]; ++p) {
        if (std::exchange(places[rows.indices[p]], 0) < 0) members.push_back(rows.indices[p]);
      }
    }
    if (std::ssize(members) == rows.lines()) return check_block(matrix, options, factoring);
    std::ranges::sort(members);
    for (Index k = 0; k < std::ssize(members); ++k) places[members[k]] = k;
    const Convexity own = check_block(Normalised(matrix, members, places), options, factoring);
    if (own.flaw) result.flaw = members[*own.flaw];
    if (own.unproved) result.unproved = root;
  }
  return result;
}

Convexity check_on_root(const SparseMatrix& q, const Options& options) {
  const Communicator& ranks = q.rows().communicator();
  std::vector<Triplet> entries = to_triplets(q.local_rows());
  for (Triplet& entry : entries) entry.line += q.rows().first();
  entries = ranks.gather(std::move(entries));
  Convexity result;
  ranks.agree([&] {
    if (!ranks.is_root()) return;
    const Layout layout(q.rows().global_size());
    result = check_blocks(Normalised({layout, layout, compress(entries, layout.size())}), options);
  });
  return ranks.broadcast_value(result);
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

Convexity check_convexity(const SparseMatrix& q, const Options& options, const UseInverse& use) {
  if (q.global_entries() == 0) return {};
  if (q.is_operator()) return search_negative_curvature(Normalised(q), options);
  const Vector diagonal = q.diagonal();
  if (const auto found = first_where(q.rows(), [&](Index j) { return diagonal[j] < 0; }))
    return {found};
  if (q.is_diagonal() || is_dominant(q, diagonal)) return {};
  const Normalised matrix(q);
  if (!first_where(q.rows(), [&](Index j) { return matrix.lacks_dominance(j); })) return {};
  if (const auto* dense = q.dense()) {
    if (DenseCholesky::bytes(dense->order()) > options.resources().memory)
      return search_negative_curvature(matrix, options);
    return {find_bad_pivot(matrix, options.resources(), use)};
  }
  if (const auto found = find_negative_pair(matrix)) return {found};
  if (!q.rows().communicator().is_distributed()) return check_blocks(matrix, options);
  // With more entries, Q is not gathered.
  constexpr double most_gathered = 1e6;
  return q.global_entries() < most_gathered ? check_on_root(q, options)
                                            : search_negative_curvature(matrix, options);
}

std::optional<Index> seek_negative_curvature(const SparseMatrix& q, const Resources& resources) {
  // As many as a Krylov solve may take before it fails.
  constexpr int steps = 1000;
  return search_negative_curvature(Normalised(q), steps, resources).flaw;
}

std::optional<Index> find_negative_curvature(const SparseMatrix& q, const Vector& direction) {
  Vector terms(q.rows());
  q.apply(direction, terms);
  if (!(terms.dot(direction) < 0)) return std::nullopt;
  const Normalised matrix(q);
  for (Index j = 0; j < terms.size(); ++j)
    terms[j] += matrix.allowance[j] * direction[j] / (matrix.scale[j] * matrix.scale[j]);
  if (!(terms.dot(direction) < 0)) return std::nullopt;
  terms.multiply(direction);
  double least = 0;
  for (const double term : terms.local()) least = std::min(least, term);
  least = q.rows().communicator().min(least);
  return first_where(q.rows(), [&](Index j) { return terms[j] == least; });
}

}  // namespace reschur
