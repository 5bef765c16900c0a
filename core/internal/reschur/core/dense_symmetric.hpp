#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "reschur/core/compressed.hpp"

namespace reschur {

namespace detail {

/// How a SparseMatrix on one rank keeps a symmetric matrix that is diagonal but for one dense
/// block. The block's rows are its *members*. Scaled copies share the block, and differ in their
/// factors.
class DenseSymmetric {
 public:
  /// From columns as Problem::q has them. Empty if the block would be small or sparse, and also if
  /// there is anything to refuse, which the checks of a sparse matrix then name.
  static std::optional<DenseSymmetric> from(CompressedView columns, bool is_triangle);

  Index size() const { return static_cast<Index>(diagonal_.size()); }
  const std::vector<Index>& members() const { return members_; }
  Index order() const { return static_cast<Index>(members_.size()); }
  /// Those that are not zero.
  double entries() const { return entries_; }
  const std::vector<double>& diagonal() const { return diagonal_; }
  /// Copies entries begin..order() − 1 of the block's column k.
  void copy_column(Index k, Index begin, double* to) const;
  /// Copies the entries of row i in some ascending columns, over zeros.
  void gather_row(Index i, std::span<const Index> columns, double* to) const;

  /// y = M x
  void apply(std::span<const double> x, std::span<double> y) const;
  /// The same for `count` vectors that follow one another.
  void apply(std::span<const double> x, std::span<double> y, Index count) const;
  /// Adds the terms |M_ij x_j| to result[i], or raises it to the largest of them.
  void fold_magnitudes(std::span<const double> x, std::span<double> result, bool add) const;
  /// Adds term(x_i M_ij) to result[j], for each x_i that is not zero.
  template <class Term>
  void scatter_rows(std::span<const double> x, std::span<double> result, Term term) const {
    for (Index i = 0, k = 0; i < size(); ++i) {
      if (k == order() || members_[k] != i) {
        result[i] += term(x[i] * diagonal_[i]);
        continue;
      }
      const double* const row = line(k);
      const double factor = x[i] * left_[k++];
      if (factor == 0) continue;
      if (order() == size()) {
#pragma omp simd
        for (Index l = 0; l < order(); ++l) result[l] += term(factor * row[l] * right_[l]);
      } else {
        for (Index l = 0; l < order(); ++l)
          result[members_[l]] += term(factor * row[l] * right_[l]);
      }
    }
  }

  DenseSymmetric scaled(std::span<const double> left, std::span<const double> right) const;
  DenseSymmetric transposed() const;
  /// The rows and columns whose entries of `keep` are not zero.
  DenseSymmetric principal(std::span<const double> keep) const;
  CompressedMatrix to_rows() const;
  /// If to_rows() would give these arrays, which need not be sound. Only if it is not scaled.
  bool has_rows(CompressedView rows) const;
  bool operator==(const DenseSymmetric& other) const;

 private:
  DenseSymmetric(Index size, std::vector<Index> members);
  double* line(Index k) const { return block_.get() + static_cast<std::size_t>(k) * stride_; }
  /// Calls set(k, line(k)) on zeros, for each line of the block.
  template <class Set>
  void load(Set set);
  bool make_symmetric(bool is_triangle);
  void finish();
  /// The members' entries of x, times `right_`, and zeros up to the stride.
  void pack(std::span<const double> x, double* packed) const;

  std::vector<Index> members_;
  /// Of the whole matrix, scaled.
  std::vector<double> diagonal_;
  /// The block is diag(left_) B diag(right_). B is square, and padded with zeros to the stride.
  Index stride_;
  std::shared_ptr<double> block_;
  std::vector<double> left_;
  std::vector<double> right_;
  double entries_ = 0;
};

}  // namespace detail

/// A Hessian on one rank, kept dense, under the conditions of DenseSymmetric::from().
std::optional<SparseMatrix> dense_hessian(CompressedView columns, bool is_triangle);

/// Copies column j of a symmetric matrix on one rank, from the diagonal down, over zeros.
void copy_lower_column(const SparseMatrix& matrix, Index j, std::span<double> column);

/// result = M X, for `count` vectors whose local entries follow one another. Collective.
void apply_block(const SparseMatrix& matrix, std::span<const double> vectors,
                 std::span<double> result, Index count);

}  // namespace reschur
