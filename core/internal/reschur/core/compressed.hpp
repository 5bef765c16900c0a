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

/// Swaps lines and positions. The result has `positions` lines, each in ascending order.
CompressedMatrix transpose(const CompressedMatrix& matrix, Index positions);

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

/// The sum of all ranks' triplets, whose lines are global rows. Collective.
SparseMatrix assemble(const Layout& rows, const Layout& columns, std::span<const Triplet> triplets);

/// (M + Mᵀ) / 2, for a matrix whose two layouts are equal. Collective.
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
