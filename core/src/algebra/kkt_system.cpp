#include "reschur/core/kkt_system.hpp"

#include <algorithm>

#include "reschur/core/operators.hpp"
#include "reschur/core/products.hpp"

namespace reschur {

void KktVector::fill(double value) {
  x.fill(value);
  y.fill(value);
}

void KktVector::add(double factor, const KktVector& other) {
  x.add(factor, other.x);
  y.add(factor, other.y);
}

double KktVector::dot(const KktVector& other) const {
  const double first = x.dot(other.x);
  return first + y.dot(other.y);
}

double KktVector::max_norm() const {
  const double first = x.max_norm();
  return std::max(first, y.max_norm());
}

KktSystem::KktSystem(const SparseMatrix& hessian, const SparseMatrix& constraints)
    : KktSystem(hessian, constraints, constraints.transposed()) {}

KktSystem::KktSystem(SparseMatrix hessian, SparseMatrix constraints,
                     SparseMatrix constraints_transposed)
    : q(std::move(hessian)),
      a(std::move(constraints)),
      a_transposed(std::move(constraints_transposed)),
      q_diagonal(q.diagonal()),
      theta1(a.columns(), 1.0),
      theta2(a.rows()),
      scratch_(a.columns()) {
  if (!q.is_operator() && !a.is_operator()) return;
  operators_ = {q, a, a_transposed};
  for (SparseMatrix* matrix : {&q, &a, &a_transposed})
    *matrix = SparseMatrix(detail::OperatorAccess::approximation(*matrix));
}

void KktSystem::apply(const KktVector& v, KktVector& result) const {
  if (operators_) {
    const auto& [hessian, rows, columns] = *operators_;
    hessian.apply(v.x, result.x);
    columns.apply(v.y, scratch_);
    rows.apply(v.x, result.y);
    for_indices(v.x.size(), [&](Index j) { result.x[j] += scratch_[j] + theta1[j] * v.x[j]; });
    for_indices(v.y.size(), [&](Index i) { result.y[i] -= theta2[i] * v.y[i]; });
    return;
  }
  if (q.is_diagonal()) {
    for_products(a_transposed, v.y, [&](Index j, double product) {
      result.x[j] = (q_diagonal[j] + theta1[j]) * v.x[j] + product;
    });
  } else {
    q.apply(v.x, scratch_);
    for_products(a_transposed, v.y, [&](Index j, double product) {
      result.x[j] = scratch_[j] + theta1[j] * v.x[j] + product;
    });
  }
  for_products(a, v.x,
               [&](Index i, double product) { result.y[i] = product - theta2[i] * v.y[i]; });
}

}  // namespace reschur
