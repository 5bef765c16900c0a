#include "reschur/core/weighted_sum.hpp"

#include <utility>

#include "reschur/core/products.hpp"

namespace reschur {

WeightedSum::WeightedSum(SparseMatrix vectors, SparseMatrix vectors_transposed)
    : terms(std::move(vectors)),
      terms_transposed(std::move(vectors_transposed)),
      weights(terms.rows()),
      diagonal(terms.columns()),
      term_scratch_(weights),
      scratch_(diagonal) {}

void WeightedSum::apply(const Vector& v, Vector& result) const {
  for_products(terms, v, [&](Index k, double product) { term_scratch_[k] = weights[k] * product; });
  if (!fixed) {
    return for_products(terms_transposed, term_scratch_,
                        [&](Index i, double sum) { result[i] = sum + diagonal[i] * v[i]; });
  }
  if (fixed->dense() == nullptr && terms.global_entries() == 0) {
    return for_products(*fixed, v,
                        [&](Index i, double product) { result[i] = product + diagonal[i] * v[i]; });
  }
  fixed->apply(v, scratch_);
  for_products(terms_transposed, term_scratch_,
               [&](Index i, double sum) { result[i] = scratch_[i] + sum + diagonal[i] * v[i]; });
}

Vector WeightedSum::whole_diagonal() const {
  Vector result = diagonal;
  if (fixed) result.add(1, fixed->diagonal());
  for_square_products(terms_transposed, weights, [&](Index i, double sum) { result[i] += sum; });
  return result;
}

}  // namespace reschur
