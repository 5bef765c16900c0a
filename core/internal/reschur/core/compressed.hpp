#pragma once

#include <span>
#include <vector>

#include "reschur/core/sparse_matrix.hpp"

namespace reschur {

/// An entry of a CompressedMatrix.
struct Triplet {
  Index line;
  Index index;
  double value;
};

/// The arrays of a CompressedMatrix, wherever they are kept.
struct CompressedView {
  std::span<const Index> starts;
  std::span<const Index> indices;
  std::span<const double> values;
};

inline CompressedView view_of(const CompressedMatrix& matrix) {
  return {matrix.starts, matrix.indices, matrix.values};
}

/// Empty but with room, all zeros, and a copy. All are quicker than CompressedMatrix's own, if it
/// is large.
CompressedMatrix reserve_matrix(std::size_t entries);
CompressedMatrix allocate_matrix(Index lines, std::size_t entries);
CompressedMatrix copy_matrix(const CompressedMatrix& matrix);

/// Swaps lines and positions. The result has `positions` lines, each in ascending order.
CompressedMatrix transpose(const CompressedMatrix& matrix, Index positions);
CompressedMatrix transpose(CompressedView matrix, Index positions);

/// Sorts each line, and adds up its repeated entries.
void sort_and_merge(CompressedMatrix& matrix);
void drop_zeros(CompressedMatrix& matrix);

/// Sorted and merged.
CompressedMatrix compress(std::span<const Triplet> triplets, Index lines);
std::vector<Triplet> to_triplets(const CompressedMatrix& matrix);

/// The place of an entry in a sorted matrix, or −1.
Index find_entry(const CompressedMatrix& matrix, Index line, Index index);

/// If this rank's rows have their entries in the same places.
bool same_pattern(const SparseMatrix& one, const SparseMatrix& other);
/// And the same values too. An operator is the same only as its copies.
bool same_entries(const SparseMatrix& one, const SparseMatrix& other);
/// If two with one pattern have such similar values that one's scaling or factor suits the other. A
/// dense one is judged by its diagonal. Collective.
bool are_near(const SparseMatrix& one, const SparseMatrix& other);

/// For each local row of a square matrix, if it has an entry off the diagonal.
std::vector<bool> find_coupled(const SparseMatrix& matrix);

/// This rank's rows in its own columns, which are numbered from 0.
CompressedMatrix own_block(const SparseMatrix& matrix);
/// This rank's rows of `matrix` that `keep` marks as nonzero. Column j becomes new_columns[j], or
/// is left out if that is negative. The new numbers must rise with the old. Collective.
CompressedMatrix renumbered_rows(const SparseMatrix& matrix, const Vector& keep,
                                 const Vector& new_columns);
/// The same rows and columns of a square matrix, with `layout` for both. Collective.
SparseMatrix principal_part(const SparseMatrix& matrix, const Vector& keep,
                            const Vector& new_columns, const Layout& layout);

/// The sum of all ranks' triplets, whose lines are global rows. Collective.
SparseMatrix assemble(const Layout& rows, const Layout& columns, std::span<const Triplet> triplets);

/// Exactly, for a matrix whose two layouts are equal. Collective.
bool is_symmetric(const SparseMatrix& matrix);
/// (M + Mᵀ) / 2, for such a matrix. Collective.
SparseMatrix symmetric_part(const SparseMatrix& matrix);

/// result = |M| |x|, with magnitudes taken entry by entry. Collective.
void apply_magnitudes(const SparseMatrix& matrix, const Vector& x, Vector& result);

/// result += |M| |x|. Collective.
void add_magnitudes(const SparseMatrix& matrix, const Vector& x, Vector& result);
/// Raises each entry of `result` to the largest |M_ij x_j| in its row. Collective.
void raise_to_largest_terms(const SparseMatrix& matrix, const Vector& x, Vector& result);

/// Calls visit(line, index, value) for each entry.
template <class Visit>
void for_each_entry(const CompressedMatrix& matrix, Visit visit) {
  for (Index line = 0; line < matrix.lines(); ++line) {
    for (Index p = matrix.starts[line]; p < matrix.starts[line + 1]; ++p) {
      visit(line, matrix.indices[p], matrix.values[p]);
    }
  }
}

/// Σ values[p] · x[indices[p]] over one line.
inline double line_dot(const CompressedMatrix& matrix, Index line, const double* x) {
  double sum = 0;
  for (Index p = matrix.starts[line]; p < matrix.starts[line + 1]; ++p) {
    sum += matrix.values[p] * x[matrix.indices[p]];
  }
  return sum;
}

}  // namespace reschur
