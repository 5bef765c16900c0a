#include "reschur/core/weighted_sum.hpp"

#include <utility>

namespace reschur {

WeightedSum::WeightedSum(SparseMatrix vectors, SparseMatrix vectors_transposed)
    : terms(std::move(vectors)),
      terms_transposed(std::move(vectors_transposed)),
      weights(terms.rows()),
      diagonal(terms.columns()),
      term_scratch_(weights),
      scratch_(diagonal) {}

void WeightedSum::apply(const Vector& v, Vector& result) const {
  terms.apply(v, term_scratch_);
  term_scratch_.multiply(weights);
  terms_transposed.apply(term_scratch_, result);
  for (Index i = 0; i < v.size(); ++i) result[i] += diagonal[i] * v[i];
  if (!fixed) return;
  fixed->apply(v, scratch_);
  result.add(1, scratch_);
}

Vector WeightedSum::whole_diagonal() const {
  Vector result = diagonal;
  if (fixed) result.add(1, fixed->diagonal());
  const CompressedMatrix& rows = terms_transposed.local_rows();
  const auto term_weights = terms_transposed.fetch(weights);
  const auto slots = terms_transposed.slots();
  for (Index i = 0; i < rows.lines(); ++i) {
    for (Index p = rows.starts[i]; p < rows.starts[i + 1]; ++p) {
      result[i] += rows.values[p] * rows.values[p] * term_weights[slots[p]];
    }
  }
  return result;
}

}  // namespace reschur
