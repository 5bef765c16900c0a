#include "reschur/factorization/small_cholesky.hpp"

#include <algorithm>

#include "frontal/front.hpp"
#include "reschur/core/machine.hpp"
#include "supernodal/flush_denormals.hpp"
#include "supernodal/panel_kernels.hpp"

namespace reschur {
namespace {

blas::Block<const double> read_only(blas::Block<double> block) {
  return {block.data, block.rows, block.columns, block.stride};
}

}  // namespace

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

void SmallCholesky::forward(std::span<double> v) const {
  kernels::forward(read_only(block_), v.data());
}

void SmallCholesky::backward(std::span<double> v) const {
  kernels::backward(read_only(block_), v.data());
}

void SmallCholesky::solve(std::span<double> v) const {
  forward(v);
  for (int j = 0; j < block_.rows; ++j) v[j] *= signs_[j];
  backward(v);
}

}  // namespace reschur
