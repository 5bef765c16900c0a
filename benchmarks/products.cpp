// Times the loops of a Krylov iteration, and the dense factorisation, beside the memory's bandwidth
// and OpenBLAS:  products_benchmark THREADS

#include <fmt/core.h>

#include <random>

#include "reschur/core/bands.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/dense_symmetric.hpp"
#include "reschur/core/error.hpp"
#include "reschur/core/parallel.hpp"
#include "reschur/core/sparse_operand.hpp"
#include "reschur/factorization/dense_cholesky.hpp"
#include "timing.hpp"

// NOLINTNEXTLINE(readability-identifier-naming): LAPACK's Cholesky factorisation.
extern "C" void dpotrf_(const char* triangle, const int* n, double* a, const int* stride, int* info,
                        std::size_t);

namespace reschur {
namespace {

constexpr int repeats = 15;

/// `work` is given the number of threads. The rate is in units of 1e9 `amount` a second.
template <class Work>
void report(const std::string& name, int threads, double amount, Work work) {
  fmt::print("| {} |", name);
  for (const int count : {1, threads}) {
    const LoopThreads loops(count);
    fmt::print(" {:.1f} |", amount / median_seconds(repeats, [&] { work(count); }) / 1e9);
  }
  fmt::print("\n");
}

/// Its entries lie at random within `reach` of the diagonal.
void sparse_product(int threads, Index length, Index reach) {
  const Index size = 10000000 / length;
  std::mt19937 random(1);
  CompressedMatrix rows;
  for (Index i = 0; i < size; rows.end_line(), ++i) {
    for (Index k = 0; k < length; ++k)
      rows.append(static_cast<Index>((i + random() % reach) % size), 1);
  }
  sort_and_merge(rows);
  const Layout layout(size);
  const SparseMatrix matrix(layout, layout, std::move(rows));
  const Vector x(layout, 1);
  Vector y(layout);
  report(fmt::format("Sparse product, {} entries a row", length), threads,
         12 * matrix.global_entries() + 20.0 * size, [&](int) { matrix.apply(x, y); });
}

/// A 27-point stencil on 60³ nodes. The rate counts the bytes of compressed rows.
void stencil_product(int threads, bool varies) {
  constexpr Index side = 60;
  constexpr Index size = side * side * side;
  CompressedMatrix rows;
  for (Index i = 0; i < size; rows.end_line(), ++i) {
    for (Index k = 0; k < 27; ++k) {
      const Index j = i + (k / 9 - 1) * side * side + (k / 3 % 3 - 1) * side + k % 3 - 1;
      if (j >= 0 && j < size) rows.append(j, varies ? 27 * i + k : k);
    }
  }
  const Layout layout(size);
  const SparseMatrix matrix(layout, layout, std::move(rows));
  const Vector x(layout, 1);
  Vector y(layout);
  const double bytes = 12 * matrix.global_entries() + 20.0 * size;
  if (!varies)
    report("Stencil, in compressed rows", threads, bytes, [&](int) { matrix.apply(x, y); });
  detail::BandAccess::prepare(matrix);
  report(varies ? "In bands, with values that vary" : "In bands", threads, bytes,
         [&](int) { matrix.apply(x, y); });
}

void vector_loops(int threads) {
  const Layout layout(10000000);
  const Vector x(layout, 1);
  Vector y(layout);
  report("y += a x", threads, 24.0 * layout.size(), [&](int) { y.add(2, x); });
  report("Inner product", threads, 16.0 * layout.size(), [&](int) { y[0] = x.dot(y); });
}

void dense_kernels(int threads) {
  constexpr Index size = 3000;
  CompressedMatrix columns;
  for (Index j = 0; j < size; columns.end_line(), ++j) {
    for (Index i = 0; i < size; ++i) columns.append(i, i == j ? 2 : 1);
  }
  const auto matrix = dense_hessian({columns.starts, columns.indices, columns.values}, false);
  if (!matrix) throw Error("the matrix is not kept dense");
  const Vector x(matrix->rows(), 1);
  Vector y = x;
  const double triangle = 4.0 * size * size;
  report("Dense symmetric product", threads, triangle, [&](int) { matrix->apply(x, y); });
  report("OpenBLAS's `dsymv`", threads, triangle, [&](int count) {
    const BlasThreads blas(count);
    cblas_dsymv(CblasColMajor, CblasLower, size, 1, columns.values.data(), size, x.local().data(),
                1, 0, y.local().data(), 1);
  });

  const double flops = 1.0 * size * size * size / 3;
  DenseCholesky cholesky;
  cholesky.resize(size, size);
  report("Dense Cholesky, Gflop/s", threads, flops, [&](int) {
    cholesky.load([&](Index j, std::span<double> column) {
      matrix->dense()->copy_column(j, j, column.data());
    });
    cholesky.factor();
  });
  std::vector<double> square;
  report("OpenBLAS's `dpotrf`, in twice the memory", threads, flops, [&](int count) {
    const BlasThreads blas(count);
    square = columns.values;
    int info = 0;
    dpotrf_("L", &size, square.data(), &size, &info, 1);
  });
}

/// As the dual active-set method makes at each step, on one thread and in the cache.
void small_full_product(Index height, Index width) {
  constexpr int calls = 1000;
  CompressedMatrix rows;
  for (Index i = 0; i < height; rows.end_line(), ++i) {
    for (Index j = 0; j < width; ++j) rows.append(j, 1);
  }
  const SparseMatrix matrix(Layout(height), Layout(width), rows);
  const SparseMatrix transposed = matrix.transposed();
  const Vector x(matrix.columns(), 1);
  Vector y(matrix.rows());
  const BlasThreads serial_blas(1);
  const LoopThreads serial_loops(1);
  const auto print = [&](const std::string& name, auto product) {
    const double seconds = median_seconds(repeats, [&] {
      for (int call = 0; call < calls; ++call) product();
    });
    fmt::print("| {} | {:.1f} | |\n", name, 2.0 * calls * height * width / seconds / 1e9);
  };
  print(fmt::format("Full {} × {} product, Gflop/s", height, width),
        [&] { multiply(matrix, transposed, x, y); });
  print("OpenBLAS's `dgemv`", [&] {
    cblas_dgemv(CblasRowMajor, CblasNoTrans, height, width, 1, rows.values.data(), width,
                x.local().data(), 1, 0, y.local().data(), 1);
  });
}

/// On one thread, as each panel is.
void panel_solve(Index width) {
  constexpr Index height = 1000;
  std::vector<double> triangle(static_cast<std::size_t>(width) * width, 1e-3);
  std::vector<double> values(static_cast<std::size_t>(height) * width, 1);
  const blas::Block<double> l{triangle.data(), width, width, width};
  const blas::Block<double> rows{values.data(), height, width, height};
  for (Index j = 0; j < width; ++j) l(j, j) = 1;
  const BlasThreads serial_blas(1);
  const auto rate = [&](auto work) {
    return 1.0 * height * width * width / median_seconds(repeats, work) / 1e9;
  };
  fmt::print("| Rows under a panel of {}, Gflop/s | {:.1f} | |\n", width,
             rate([&] { blas::divide_right(rows, l, blas::transposed); }));
  fmt::print("| OpenBLAS's `dtrsm` | {:.1f} | |\n", rate([&] {
               cblas_dtrsm(CblasColMajor, CblasRight, CblasLower, CblasTrans, CblasNonUnit, height,
                           width, 1, l.data, width, rows.data, height);
             }));
}

}  // namespace
}  // namespace reschur

int main(int argc, char** argv) try {
  if (argc != 2) throw reschur::Error("usage: products_benchmark THREADS");
  const int threads = std::stoi(argv[1]);
  fmt::print("| GB/s | One thread | {} threads |\n| --- | --: | --: |\n", threads);
  fmt::print("| Memory bandwidth | {:.1f} | {:.1f} |\n", reschur::bandwidth(1) / 1e9,
             reschur::bandwidth(threads) / 1e9);
  reschur::vector_loops(threads);
  for (const int length : {2, 7, 50}) reschur::sparse_product(threads, length, 2000);
  for (const bool varies : {false, true}) reschur::stencil_product(threads, varies);
  reschur::dense_kernels(threads);
  for (const int width : {10, 80}) reschur::small_full_product(width * 3 / 2, width);
  for (const int width : {32, 256}) reschur::panel_solve(width);
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 2;
}
