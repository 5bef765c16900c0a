#pragma once

#include <span>
#include <vector>

#include "reschur/core/kkt_system.hpp"
#include "reschur/factorization/factorization.hpp"

namespace reschur {

/// The global indices of up to `limit` columns of A that would each fill a large block of S,
/// ascending. Collective.
std::vector<Index> find_dense_columns(const KktSystem& system, Index limit);

/// The work of assembling S without those columns. Collective.
double assembly_work(const KktSystem& system, std::span<const Index> dense_columns);

/// The listed columns of Ã = [A I], on every rank. Row i's unit vector is column n + i. Collective.
CompressedMatrix fetch_columns(const KktSystem& system, std::span<const Index> columns);

/// S = Ã diag(w) Ãᵀ without the dense columns of A. The weights w are a KktVector: 1/G for the
/// variables and Θ² for the rows. Each rank sums the terms of the columns that it owns, so nothing
/// is communicated. The pattern is found once, and the values are refilled in place.
class SchurComplement {
 public:
  /// Dependent rows leave pivots that are nothing but rounding error. A relative shift of this size
  /// lifts them above it, and the Krylov method makes up for it.
  static constexpr double least_shift = 3e-15;

  SchurComplement(const KktSystem& system, std::span<const Index> dense_columns);

  /// Each diagonal entry is multiplied by 1 + shift.
  void assemble(const KktVector& weights, double shift);
  const SymmetricMatrix& matrix() const { return matrix_; }

 private:
  /// Calls visit(j, p) for each entry of row i in the sparse local columns: it is entry p of Aᵀ.
  template <class Visit>
  void for_row(Index i, Visit visit) const {
    for (Index r = rows_.starts[i]; r < rows_.starts[i + 1]; ++r) {
      visit(rows_.indices[r], static_cast<Index>(rows_.values[r]));
    }
  }
  void find_pattern();

  const KktSystem& system_;
  CompressedMatrix rows_;
  SymmetricMatrix matrix_;
  std::vector<double> column_;
};

}  // namespace reschur
