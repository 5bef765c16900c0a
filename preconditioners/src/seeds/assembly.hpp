#pragma once

#include <span>
#include <vector>

#include "reschur/core/compressed.hpp"
#include "reschur/core/weighted_sum.hpp"
#include "reschur/factorization/factorization.hpp"
#include "seeds/term_blocks.hpp"

namespace reschur {

/// The global indices of up to `limit` terms that would each fill a large block of the sum,
/// ascending. `terms` is WeightedSum::terms, here and below. Collective, as are those.
std::vector<Index> find_dense_terms(const SparseMatrix& terms, Index limit);

/// The work of assembling the sum without those terms, for each rank, on one thread.
double assembly_work(const SparseMatrix& terms, std::span<const Index> dense_terms);

/// The entries that this rank holds of the listed terms, which are numbered as in WeightChange. The
/// lines are places in the list. It does not communicate.
std::vector<Triplet> own_entries(const SparseMatrix& terms, std::span<const Index> listed);

/// All of those, on every rank.
CompressedMatrix fetch_terms(const SparseMatrix& terms, std::span<const Index> listed);

/// The lower triangle of a WeightedSum without its dense terms. Each rank sums the parts that it
/// owns, so nothing is communicated. The pattern is found once, and the values are refilled.
class Assembly {
 public:
  /// Dependent rows leave pivots that are nothing but rounding error. A relative shift of some ten
  /// roundings lifts them above it, and the Krylov method makes up for it.
  static constexpr double least_shift = 3e-15;

  /// The sum must outlive this, and keep its patterns.
  Assembly(const WeightedSum& sum, std::span<const Index> dense_terms);

  /// Takes new values of the fixed part and of the terms.
  void reload();
  /// Each diagonal entry that has terms in it is multiplied by 1 + shift.
  void assemble(double shift);
  const SymmetricMatrix& matrix() const { return matrix_; }

 private:
  /// Calls visit(k, p) for each sparse local term k with an entry in row i, which is its entry p.
  template <class Visit>
  void for_terms(Index i, Visit visit) const {
    for (Index r = rows_.starts[i]; r < rows_.starts[i + 1]; ++r) {
      visit(rows_.indices[r], static_cast<Index>(rows_.values[r]));
    }
  }
  /// Calls visit(j, value) for each entry of the fixed part in row i, from the diagonal on.
  template <class Visit>
  void for_fixed(Index i, Visit visit) const {
    if (!sum_.fixed || !matrix_.layout.owns(i)) return;
    const CompressedMatrix& fixed = sum_.fixed->local_rows();
    const Index line = i - matrix_.layout.first();
    for (Index p = fixed.starts[line]; p < fixed.starts[line + 1]; ++p) {
      if (fixed.indices[p] >= i) visit(fixed.indices[p], fixed.values[p]);
    }
  }
  bool has_terms(Index i) const { return rows_.length(i) > 0 || blocks_.reaches(i); }
  /// Calls work(thread, run, begin, end) for runs of columns.
  template <class Work>
  void share_columns(Work work);
  void find_pattern();
  void take_column(Index i, std::vector<double>& column);

  const WeightedSum& sum_;
  BlockAssembler blocks_;
  /// The other terms, by rows. The values are places among the terms' values.
  CompressedMatrix rows_;
  SymmetricMatrix matrix_;
  std::vector<double> fixed_diagonal_;
  /// Zeros, for each thread.
  std::vector<std::vector<double>> columns_;
};

}  // namespace reschur
