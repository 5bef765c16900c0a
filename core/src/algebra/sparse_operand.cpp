#include "reschur/core/sparse_operand.hpp"

#include <cmath>

#include "reschur/core/compressed.hpp"
#include "reschur/core/dense_symmetric.hpp"

namespace reschur {
namespace {

/// Scattering is on one thread, and slower for each entry.
constexpr double sparse_share = 0.2;

bool is_sparse(const SparseMatrix& transposed, const Vector& x) {
  // Looking at x must cost much less than the product.
  if (x.communicator().is_distributed() || sparse_share * transposed.global_entries() < x.size())
    return false;
  const auto* const dense = transposed.dense();
  const Index* const starts = dense != nullptr ? nullptr : transposed.local_rows().starts.data();
  double left = sparse_share * transposed.global_entries();
  for (Index k = 0; k < x.size() && left > 0; ++k) {
    if (x[k] != 0) left -= dense != nullptr ? dense->order() : starts[k + 1] - starts[k];
  }
  return left > 0;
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
  if (!is_sparse(transposed, x)) return matrix.apply(x, result);
  result.fill(0);
  scatter(transposed, x, result, [](double term) { return term; });
}

void add_magnitudes(const SparseMatrix& matrix, const SparseMatrix& transposed, const Vector& x,
                    Vector& result) {
  if (!is_sparse(transposed, x)) return add_magnitudes(matrix, x, result);
  scatter(transposed, x, result, [](double term) { return std::abs(term); });
}

}  // namespace reschur
