#include "reschur/ipm/outer_products.hpp"

#include <fmt/core.h>

#include "reschur/core/error.hpp"
#include "reschur/core/validate.hpp"
#include "reschur/ipm/batch.hpp"

namespace reschur {
namespace {

template <class Term>
void add_terms(CompressedView pattern, std::span<double> entries, Term term) {
  for (Index j = 0; j + 1 < std::ssize(pattern.starts); ++j) {
    for (Index p = pattern.starts[j]; p < pattern.starts[j + 1]; ++p)
      entries[p] += term(pattern.indices[p], j);
  }
}

/// For `count` problems with that one's patterns: each one's in turn, or else their sum.
std::vector<double> matrix_gradient(const Gradient& gradient, const Problem& problem,
                                    CompressedMatrix Problem::*matrix, std::size_t count,
                                    bool is_stacked) {
  validate_shape(problem);
  const GradientFactors all{gradient.x, gradient.y, gradient.c, gradient.row_lower,
                            gradient.row_upper};
  const std::size_t n = count * problem.columns(), m = count * problem.rows();
  if (all.x.size() != n || all.c.size() != n || all.y.size() != m || all.row_lower.size() != m ||
      all.row_upper.size() != m) {
    throw Error(
        fmt::format("the gradient is for {} variables and {} rows in all, not for {} and {}",
                    all.c.size(), all.y.size(), n, m));
  }
  const CompressedView pattern = view_of(problem.*matrix);
  const std::size_t size = pattern.indices.size();
  std::vector<double> entries(is_stacked ? count * size : size);
  for (std::size_t k = 0; k < count; ++k) {
    const std::span own = std::span(entries).subspan(is_stacked ? k * size : 0, size);
    const GradientFactors factors = all.of_problem(k, count);
    matrix == &Problem::q ? factors.add_for_q(pattern, problem.q_symmetry, own)
                          : factors.add_for_a(pattern, own);
  }
  return entries;
}

}  // namespace

GradientFactors GradientFactors::of_problem(std::size_t k, std::size_t count) const {
  const auto part = [&](std::span<const double> all) {
    return all.subspan(k * (all.size() / count), all.size() / count);
  };
  return {part(x), part(y), part(c), part(row_lower), part(row_upper)};
}

void GradientFactors::add_for_q(CompressedView pattern, Symmetry symmetry,
                                std::span<double> entries) const {
  const double off_diagonal = symmetry == Symmetry::triangle ? 1 : 0.5;
  add_terms(pattern, entries, [&](Index i, Index j) {
    // In one order, so that a fused multiplication leaves mirrored entries equal.
    const auto [low, high] = std::minmax(i, j);
    return (i == j ? 0.5 : off_diagonal) * (c[low] * x[high] + x[low] * c[high]);
  });
}

void GradientFactors::add_for_a(CompressedView pattern, std::span<double> entries) const {
  add_terms(pattern, entries,
            [&](Index i, Index j) { return -y[i] * c[j] - (row_lower[i] + row_upper[i]) * x[j]; });
}

std::vector<double> Gradient::q(const Problem& problem) const {
  return matrix_gradient(*this, problem, &Problem::q, 1, false);
}

std::vector<double> Gradient::a(const Problem& problem) const {
  return matrix_gradient(*this, problem, &Problem::a, 1, false);
}

std::vector<double> BatchGradient::q(const Batch& batch) const {
  return matrix_gradient(each, batch.shared, &Problem::q, batch.count, !batch.q.empty());
}

std::vector<double> BatchGradient::a(const Batch& batch) const {
  return matrix_gradient(each, batch.shared, &Problem::a, batch.count, !batch.a.empty());
}

}  // namespace reschur
