#pragma once

#include "reschur/core/weighted_sum.hpp"

namespace reschur {

/// This rank's rows of a WeightedSum, without assembling them. A long term, whose block would be
/// dense, only adds to the diagonal. It is valid while the sum stays as it is.
class SumRows {
 public:
  /// Collective.
  explicit SumRows(const WeightedSum& sum);

  const Vector& diagonal() const { return diagonal_; }
  double least_entries() const;
  /// Calls visit(global column, value) for the summands of a local row, off the diagonal.
  template <class Visit>
  void for_each(Index i, Visit visit) const {
    const auto add = [&, row = first_ + i](const CompressedMatrix& lines, Index k, double factor) {
      for (Index p = lines.starts[k]; p < lines.starts[k + 1]; ++p) {
        if (lines.indices[p] != row) visit(lines.indices[p], factor * lines.values[p]);
      }
    };
    if (fixed_ != nullptr) add(*fixed_, i, 1);
    for (Index p = meetings_.starts[i]; p < meetings_.starts[i + 1]; ++p) {
      const double factor = weights_[slots_[p]] * meetings_.values[p];
      if (slots_[p] >= own_.lines()) {
        add(foreign_, slots_[p] - own_.lines(), factor);
      } else if (own_.length(slots_[p]) <= longest_term) {
        add(own_, slots_[p], factor);
      }
    }
  }
  /// The same for this rank's own columns, which are numbered from 0.
  template <class Visit>
  void for_own(Index i, Visit visit) const {
    for_each(i, [&, size = diagonal_.size()](Index j, double value) {
      if (j >= first_ && j - first_ < size) visit(j - first_, value);
    });
  }

  /// An element of three displacements on a 27-point stencil has 81 entries.
  static constexpr Index longest_term = 100;

 private:
  Index first_;
  const CompressedMatrix* fixed_;
  const CompressedMatrix& own_;
  const CompressedMatrix& meetings_;
  CompressedMatrix foreign_;
  Vector diagonal_;
  std::span<const double> weights_;
  std::span<const Index> slots_;
};

/// Those rows, with global column indices. Collective.
CompressedMatrix sum_rows(const WeightedSum& sum);
/// The same, scaled on both sides so that a constant is smooth. Empty unless the diagonal is
/// positive and finite. Collective.
std::optional<SparseMatrix> in_users_units(const WeightedSum& sum);

/// The sum's `smooth`, or ones if it has none.
inline Vector smooth_vector(const WeightedSum& sum) {
  return sum.smooth ? *sum.smooth : Vector(sum.layout(), 1);
}

}  // namespace reschur
