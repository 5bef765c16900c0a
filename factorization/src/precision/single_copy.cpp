#include "precision/single_copy.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

#include "reschur/core/compressed.hpp"
#include "supernodal/flush_denormals.hpp"

namespace reschur {
namespace {

/// Solves for a known random vector, and measures the error in the matrix's own norm. That is the
/// norm in which it slows a Krylov method.
bool is_accurate(const SymmetricMatrix& matrix, TriangularSolver& solver) {
  const auto times = [&](const std::vector<double>& v) {
    std::vector<double> product(v.size());
    for_each_entry(matrix.lower, [&](Index j, Index i, double value) {
      product[i] += value * v[j];
      if (i != j) product[j] += value * v[i];
    });
    return product;
  };
  std::mt19937 random(1);
  std::vector<double> known(matrix.size());
  for (Index i = 0; i < matrix.size(); ++i) {
    known[i] =
        (random() % 2 == 0 ? 1 : -1) / std::sqrt(matrix.lower.values[matrix.lower.starts[i]]);
  }
  std::vector<double> error = times(known);
  solver.solve(error, 1);
  for (Index i = 0; i < matrix.size(); ++i) error[i] -= known[i];
  // The known vector's squared norm is about the size, so this allows one direction to be lost.
  return std::inner_product(error.begin(), error.end(), times(error).begin(), 0.0) < 1;
}

}  // namespace

SingleCopy::SingleCopy(const Panels& source, int threads)
    : source_(source),
      packed_(source),
      threads_(threads),
      values_(make_large_array<float>(source.value_count)) {
  packed_.pack();
  solver_ = make_panel_solver<float>(packed_, values_.get(), {}, threads);
}

bool SingleCopy::load(const double* values, const SymmetricMatrix& matrix) {
  in_parallel(threads_, [&](int thread) {
    [[maybe_unused]] const FlushDenormals flush;
    for (std::size_t k = 0; k < packed_.list.size(); ++k) {
      const auto from = source_.list[k].block(values);
      const auto to = packed_.list[k].block(values_.get());
      const Index end = split_point(0, from.columns, thread + 1, threads_);
      for (Index j = split_point(0, from.columns, thread, threads_); j < end; ++j) {
        std::copy(from.column(j) + j, from.column(j) + from.rows, to.column(j) + j);
      }
    }
  });
  return is_accurate(matrix, *solver_);
}

}  // namespace reschur
