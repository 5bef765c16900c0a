#include "precision/deflation.hpp"

#include <algorithm>
#include <cmath>
#include <random>

#include "reschur/core/check.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/parallel.hpp"
#include "supernodal/panel_kernels.hpp"

// NOLINTNEXTLINE(readability-identifier-naming): LAPACK's symmetric generalised eigensolver.
extern "C" void dsygv_(const int* type, const char* job, const char* triangle, const int* n,
                       double* a, const int* a_stride, double* b, const int* b_stride,
                       double* values, double* work, const int* work_size, int* info, std::size_t,
                       std::size_t);

namespace reschur {
namespace {

/// The first block: wide enough for BLAS-3 to run at speed. It doubles as needed.
constexpr Index first_block_width = 32;
/// A block may span at most one in this many dimensions. Beyond that, a factor in double precision
/// is cheaper than the dense products.
constexpr Index rows_per_direction = 4;
/// The shifted factor solves a direction with the relative error σ / (λ + σ). Below this many σ
/// that is over a fifth, and the direction is corrected.
constexpr double corrected_shifts = 4;
/// The block is wide enough when its last few directions have λ above this many σ, so that those
/// outside it have errors below a third. The very last Ritz values converge too slowly to tell.
constexpr Index guard_directions = 4;
constexpr double resolved_shifts = 2;
/// A smaller Ritz value, for a unit diagonal, is mostly rounding error, and may even be negative.
constexpr double least_ritz_value = 1e-13;
/// LAPACK asks for its block size plus 2 for each row, and that size is usually 32.
constexpr int lapack_work_per_row = 64;

double diagonal(const SymmetricMatrix& matrix, Index i) {
  return matrix.lower.values[matrix.lower.starts[i]];
}

}  // namespace

bool Deflation::find(const SymmetricMatrix& matrix, TriangularSolver& shifted, Index max_width) {
  const BlasThreads serial_blas(1);
  size_ = matrix.size();
  std::mt19937 random(width_);
  for (Index width = std::max(width_, first_block_width);
       width <= std::min(max_width, size_ / rows_per_direction); width *= 2) {
    const int passes = width > width_ ? 2 : 1;
    for (; width_ < width; ++width_) {
      for (Index i = 0; i < size_; ++i)
        basis_.push_back((random() % 2 == 0 ? 1 : -1) / std::sqrt(diagonal(matrix, i)));
    }
    for (int pass = 0; pass < passes; ++pass) {
      if (!iterate(matrix, shifted)) return false;
    }
    weights_.clear();
    for (const double value : eigenvalues_) {
      const double floored = std::max(value, least_ritz_value);
      if (value < corrected_shifts * shift) weights_.push_back(1 / floored - 1 / (floored + shift));
    }
    if (eigenvalues_[width_ - guard_directions] > resolved_shifts * shift) return true;
  }
  return false;
}

/// One step of inverse iteration, then the Rayleigh-Ritz projection of (M, D).
bool Deflation::iterate(const SymmetricMatrix& matrix, TriangularSolver& shifted) {
  const blas::Block<double> z{basis_.data(), size_, width_, size_};
  std::vector<double> diagonals(size_);
  for (Index i = 0; i < size_; ++i) diagonals[i] = diagonal(matrix, i);
  const auto times_diagonal = [&](blas::Block<double> result) {
    for (Index k = 0; k < width_; ++k) {
      for (Index i = 0; i < size_; ++i) result(i, k) = diagonals[i] * z(i, k);
    }
  };
  times_diagonal(z);
  shifted.solve(basis_, width_);

  std::vector<double> storage(basis_.size());
  const blas::Block<double> image{storage.data(), size_, width_, size_};
  const auto project = [&] {
    std::vector<double> small(static_cast<std::size_t>(width_) * width_);
    blas::multiply(1, z, blas::transposed, image, blas::plain, 0,
                   blas::Block<double>{small.data(), width_, width_, width_});
    return small;
  };
  times_diagonal(image);
  std::vector<double> projected_diagonal = project();
  // With T the lower triangle, ZᵀMZ = H + Hᵀ − ZᵀDZ for H = ZᵀTᵀZ.
  for (Index k = 0; k < width_; ++k) {
    for_lines(matrix.lower, [&](Index i) { image(i, k) = line_dot(matrix.lower, i, z.column(k)); });
  }
  const std::vector<double> half = project();
  std::vector<double> projected_matrix(half.size());
  for (Index j = 0; j < width_; ++j) {
    for (Index i = 0; i < width_; ++i) {
      projected_matrix[i + j * width_] =
          half[i + j * width_] + half[j + i * width_] - projected_diagonal[i + j * width_];
    }
  }
  if (!std::ranges::all_of(projected_matrix, [](double value) { return std::isfinite(value); }))
    return false;

  const int type = 1;
  const int work_size = lapack_work_per_row * width_;
  std::vector<double> work(work_size);
  int info = 0;
  eigenvalues_.resize(width_);
  dsygv_(&type, "V", "L", &width_, projected_matrix.data(), &width_, projected_diagonal.data(),
         &width_, eigenvalues_.data(), work.data(), &work_size, &info, 1, 1);
  blas::multiply(1, z, blas::plain,
                 blas::Block<double>{projected_matrix.data(), width_, width_, width_}, blas::plain,
                 0, image);
  basis_.swap(storage);
  return info == 0;
}

void Deflation::solve(TriangularSolver& shifted, std::span<double> vectors, Index count) {
  const auto rank = static_cast<Index>(weights_.size());
  if (rank == 0) return shifted.solve(vectors, count);
  RESCHUR_CHECK(vectors.size() >= static_cast<std::size_t>(size_) * count);
  const blas::Block<const double> v{basis_.data(), size_, rank, size_};
  products_.assign(static_cast<std::size_t>(rank) * count, 0);
  const blas::Block<double> x{vectors.data(), size_, count, size_};
  const blas::Block<double> t{products_.data(), rank, count, rank};
  const int threads = LoopThreads::current();
  in_shares(threads, 0, rank, [&](Index begin, Index end, int) {
    const auto directions = v.part(0, begin, size_, end - begin);
    if (count == 1) return kernels::subtract_transposed(directions, x.data, t.data + begin);
    blas::multiply(-1, directions, blas::transposed, x, blas::plain, 0, t.row_range(begin, end));
  });
  shifted.solve(vectors, count);
  for (Index k = 0; k < count; ++k) {
    for (Index i = 0; i < rank; ++i) t(i, k) *= weights_[i];
  }
  in_shares(threads, 0, size_, [&](Index begin, Index end, int) {
    const auto rows = v.row_range(begin, end);
    if (count == 1) return kernels::subtract_product(rows, t.data, x.data + begin);
    blas::multiply(-1, rows, blas::plain, t, blas::plain, 1, x.row_range(begin, end));
  });
}

}  // namespace reschur
