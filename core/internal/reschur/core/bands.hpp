#pragma once

#include <array>
#include <optional>
#include <utility>
#include <vector>

#include "reschur/core/sparse_matrix.hpp"

namespace reschur::detail {

/// A second form of a sparse matrix, for products. On a grid, neighbouring rows have their entries
/// on the same few diagonals. So a *slice* of rows is a sum of short *bands*, each of which has one
/// index and multiplies consecutive entries of the vector. A stencil repeats its values too, and
/// equal bands share them.
class Bands {
 public:
  static constexpr Index width = 8;
  /// A smaller matrix is not worth the search.
  static constexpr Index least_entries = 20000;

  /// Empty if most slices are not like that.
  static std::optional<Bands> find(const CompressedMatrix& rows, Index columns);

  /// A guess at its work(), or the entries if there would be none, from a few slices.
  static double guess_work(const CompressedMatrix& rows, Index columns);

  /// Writes the entries begin..end − 1 of M x to `products`. `begin` is a multiple of the width.
  void apply(const CompressedMatrix& rows, const double* x, Index begin, Index end,
             double* products) const;
  /// A product takes as long as one with so many entries in compressed rows.
  double work() const { return work_; }

 private:
  struct alignas(width * sizeof(double)) Values {
    bool operator==(const Values&) const = default;
    std::array<double, width> of_row{};
  };
  struct Band {
    /// The column in the slice's first row.
    Index column;
    Index values;
  };

  /// Of every so many slices. Returns their entries: in bands, and in all. It gives up, with
  /// none in bands, if too many values differ.
  std::pair<double, double> add_slices(const CompressedMatrix& rows, Index columns, Index stride);
  /// False, with nothing added, if the slice is better left in compressed rows.
  bool add_slice(const CompressedMatrix& rows, Index columns, Index slice);
  Index share(const Values& values);

  /// For each whole slice. One without bands stays in its compressed rows.
  std::vector<Index> starts_{0};
  std::vector<Band> bands_;
  std::vector<Values> values_{1};
  /// By their hash, the latest values.
  std::vector<Index> recent_;
  double work_ = 0;
};

struct BandAccess {
  /// From now on, products with the matrix and its copies use bands if it has them. Finding those
  /// takes about ten products. It does nothing on several ranks.
  static void prepare(const SparseMatrix& matrix);
  /// Null unless that has found them.
  static const Bands* of(const SparseMatrix& matrix);
  /// As Bands::work(), for any sparse matrix, over all ranks. Before prepare() it is a guess.
  static double product_entries(const SparseMatrix& matrix);
};

}  // namespace reschur::detail
