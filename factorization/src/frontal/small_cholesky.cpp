#include "reschur/factorization/small_cholesky.hpp"

#include <algorithm>

#include "frontal/front.hpp"
#include "reschur/core/machine.hpp"
#include "supernodal/flush_denormals.hpp"
#include "supernodal/panel_kernels.hpp"

namespace reschur {

double SmallCholesky::factor_work(double size) {
  // Narrow tiles reach a third of the rate of a large product.
  return size * size * (size * work::dense_flop + work::sparse_entry);
}

double SmallCholesky::solve_work(double size) { return size * size * work::sparse_entry / 3; }

blas::Block<double> SmallCholesky::clear(int size, int positive) {
  space_.assign(Front::size(size, size), 0);
  signs_.assign(size, -1);
  std::fill_n(signs_.begin(), positive, 1);
  return block_ = Front(space_.data(), size, size).columns;
}

int SmallCholesky::factor() {
  [[maybe_unused]] const FlushDenormals flush;
  return factor_front(Front(space_.data(), block_.rows, block_.rows), {}, signs_.data(), nullptr,
                      nullptr);
}

void SmallCholesky::solve(std::span<double> v) const {
  const blas::Block<const double> l{block_.data, block_.rows, block_.columns, block_.stride};
  kernels::forward(l, v.data());
  for (int j = 0; j < l.rows; ++j) v[j] *= signs_[j];
  kernels::backward(l, v.data());
}

}  // namespace reschur
