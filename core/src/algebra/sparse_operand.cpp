#include "reschur/core/sparse_operand.hpp"

#include <cmath>

#include "algebra/dense_kernels.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/dense_symmetric.hpp"
#include "reschur/core/parallel.hpp"

namespace reschur {
namespace {

/// Scattering is on one thread, and slower for each entry.
constexpr double sparse_share = 0.2;
/// A product with these takes no longer than the branches on the zeros.
constexpr double few_entries = 500;

bool is_sparse(const SparseMatrix& transposed, const Vector& x) {
  // Looking at x must cost much less than the product.
  const double entries = transposed.global_entries();
  if (entries < few_entries || sparse_share * entries < x.size() ||
      x.communicator().is_distributed())
    return false;
  const auto* const dense = transposed.dense();
  const Index* const starts = dense != nullptr ? nullptr : transposed.local_rows().starts.data();
  double left = sparse_share * entries;
  for (Index k = 0; k < x.size() && left > 0; ++k) {
    if (x[k] != 0) left -= dense != nullptr ? dense->order() : starts[k + 1] - starts[k];
  }
  return left > 0;
}

/// False, with nothing done, unless the matrix has all its entries, and would take one thread.
bool fold_if_full(dense_kernels::Fold fold, const SparseMatrix& transposed, const Vector& x,
                  Vector& result) {
  const auto entries = static_cast<std::ptrdiff_t>(x.size()) * result.size();
  if (entries == 0 || transposed.global_entries() != static_cast<double>(entries) ||
      transposed.dense() != nullptr || loop_threads(entries) > 1 ||
      x.communicator().is_distributed()) {
    return false;
  }
  dense_kernels::fold_lines(fold, transposed.local_rows().values.data(), x.size(), result.size(),
                            x.local().data(), result.local().data());
  return true;
}

template <class Term>
void scatter(const SparseMatrix& transposed, const Vector& x, Vector& result, Term term) {
  if (const auto* const dense = transposed.dense())
    return dense->scatter_rows(x.local(), result.local(), term);
  const CompressedMatrix& lines = transposed.local_rows();
  for (Index k = 0; k < x.size(); ++k) {
    const double factor = x[k];
    if (factor == 0) continue;
    for (Index p = lines.starts[k]; p < lines.starts[k + 1]; ++p)
      result[lines.indices[p]] += term(factor * lines.values[p]);
  }
}

}  // namespace

void multiply(const SparseMatrix& matrix, const SparseMatrix& transposed, const Vector& x,
              Vector& result) {
  if (matrix.is_operator()) return matrix.apply(x, result);
  if (is_sparse(transposed, x)) {
    result.fill(0);
    scatter(transposed, x, result, [](double term) { return term; });
  } else if (!fold_if_full(dense_kernels::Fold::sum, transposed, x, result)) {
    matrix.apply(x, result);
  }
}

void add_magnitudes(const SparseMatrix& matrix, const SparseMatrix& transposed, const Vector& x,
                    Vector& result) {
  if (is_sparse(transposed, x)) {
    scatter(transposed, x, result, [](double term) { return std::abs(term); });
  } else if (!fold_if_full(dense_kernels::Fold::magnitudes, transposed, x, result)) {
    add_magnitudes(matrix, x, result);
  }
}

void raise_to_largest_terms(const SparseMatrix& matrix, const SparseMatrix& transposed,
                            const Vector& x, Vector& result) {
  if (!fold_if_full(dense_kernels::Fold::largest, transposed, x, result))
    raise_to_largest_terms(matrix, x, result);
}

}  // namespace reschur
