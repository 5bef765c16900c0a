// An up-looking L D Lᵀ with a unit triangle. The pattern of every row is found once, so a
// factorisation does arithmetic only.

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

#include "backends/numeric_factor.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/factorization/signed_cholesky.hpp"

namespace reschur {
namespace {

class SimplicialFactor : public NumericFactor, private TriangularSolver {
 public:
  SimplicialFactor(const SymmetricMatrix& matrix, const Ordering& ordering)
      : size_(matrix.size()),
        order_(ordering.order()),
        inverse_pivots_(size_),
        x_(std::size_t{together} * size_) {
    list_entries(matrix.lower, ordering.places());
    find_pattern();
  }

  Index factor(const SymmetricMatrix& matrix) override {
    const double* input = matrix.lower.values.data();
    const Index* rows = factor_.indices.data();
    double* values = factor_.values.data();
    double* x = x_.data();
    std::fill_n(x, size_, 0);
    Index repaired = -1;
    for (Index k = 0; k < size_; ++k) {
      for (Index p = entry_starts_[k]; p < entry_starts_[k + 1]; ++p) {
        x[entries_[p].column] = input[entries_[p].place];
      }
      double pivot = std::exchange(x[k], 0);
      double magnitude = std::abs(pivot);
      for (Index r = row_starts_[k]; r < row_starts_[k + 1]; ++r) {
        const auto [j, place] = row_entries_[r];
        const double entry = std::exchange(x[j], 0);
        for (Index p = factor_.starts[j]; p < place; ++p) x[rows[p]] -= values[p] * entry;
        values[place] = entry * inverse_pivots_[j];
        pivot -= values[place] * entry;
        magnitude += std::abs(values[place] * entry);
      }
      const double sign = matrix.signs.empty() ? 1 : settled_sign(matrix.signs[order_[k]], pivot);
      const double usable = repaired_pivot<double>(sign * pivot, magnitude);
      if (usable != sign * pivot && repaired < 0) repaired = order_[k];
      inverse_pivots_[k] = sign / usable;
    }
    return repaired;
  }

  Index negative_pivots() const override {
    return static_cast<Index>(
        std::ranges::count_if(inverse_pivots_, [](double d) { return d < 0; }));
  }

  TriangularSolver& solver() override { return *this; }

 private:
  /// A sweep's short loops end unforeseeably, so that it takes little longer for this many vectors.
  static constexpr int together = 4;

  /// An entry of some row, with its place in an array of values.
  struct Entry {
    Index column;
    Index place;
  };

  /// The permuted lower triangle, by rows.
  void list_entries(const CompressedMatrix& lower, const std::vector<Index>& places) {
    entry_starts_.assign(size_ + 1, 0);
    for_each_entry(lower, [&](Index j, Index i, double) {
      ++entry_starts_[std::max(places[i], places[j]) + 1];
    });
    std::partial_sum(entry_starts_.begin(), entry_starts_.end(), entry_starts_.begin());
    entries_.resize(lower.entries());
    std::vector<Index> next = entry_starts_;
    Index place = 0;
    for_each_entry(lower, [&](Index j, Index i, double) {
      const auto [column, row] = std::minmax(places[i], places[j]);
      entries_[next[row]++] = {column, place++};
    });
  }

  /// Row k of L is the union of the paths from row k's entries up the elimination tree.
  void find_pattern() {
    std::vector<Index> parent(size_, -1);
    std::vector<Index> seen_in(size_, -1);
    std::vector<Index> path(size_);
    factor_.starts.assign(size_ + 1, 0);
    row_starts_.assign(size_ + 1, 0);
    for (Index k = 0; k < size_; ++k) {
      seen_in[k] = k;
      Index top = size_;
      for (Index p = entry_starts_[k]; p < entry_starts_[k + 1]; ++p) {
        Index length = 0;
        for (Index j = entries_[p].column; seen_in[j] != k; j = parent[j]) {
          if (parent[j] < 0) parent[j] = k;
          seen_in[j] = k;
          path[length++] = j;
        }
        while (length > 0) path[--top] = path[--length];
      }
      for (; top < size_; ++top)
        row_entries_.push_back({path[top], factor_.starts[path[top] + 1]++});
      if (row_entries_.size() > std::numeric_limits<Index>::max()) throw std::bad_alloc();
      row_starts_[k + 1] = static_cast<Index>(row_entries_.size());
    }
    std::partial_sum(factor_.starts.begin(), factor_.starts.end(), factor_.starts.begin());
    factor_.indices.resize(row_entries_.size());
    factor_.values.resize(row_entries_.size());
    for (Index k = 0; k < size_; ++k) {
      for (Index r = row_starts_[k]; r < row_starts_[k + 1]; ++r) {
        row_entries_[r].place += factor_.starts[row_entries_[r].column];
        factor_.indices[row_entries_[r].place] = k;
      }
    }
  }

  /// x_ = L⁻¹ P v, for so many vectors, whose entries x_ holds in turn.
  template <int Count>
  void sweep_down(const double* v) {
    const double* values = factor_.values.data();
    for (Index k = 0; k < size_; ++k) {
      std::array<double, Count> sums;
      for (int c = 0; c < Count; ++c) sums[c] = v[std::ptrdiff_t{c} * size_ + order_[k]];
      for (Index r = row_starts_[k]; r < row_starts_[k + 1]; ++r)
        subtract(values[row_entries_[r].place], row_entries_[r].column, sums);
      std::ranges::copy(sums, &x_[std::size_t{Count} * k]);
    }
  }

  /// v = Pᵀ L⁻ᵀ D⁻¹ x_
  template <int Count>
  void sweep_up(double* v) {
    for (Index k = size_ - 1; k >= 0; --k) {
      double* const own = &x_[std::size_t{Count} * k];
      std::array<double, Count> sums;
      for (int c = 0; c < Count; ++c) sums[c] = own[c] * inverse_pivots_[k];
      // The newest entry of x comes last, so that little has to wait for it.
      for (Index p = factor_.starts[k + 1] - 1; p >= factor_.starts[k]; --p)
        subtract(factor_.values[p], factor_.indices[p], sums);
      for (int c = 0; c < Count; ++c) v[std::ptrdiff_t{c} * size_ + order_[k]] = own[c] = sums[c];
    }
  }

  template <std::size_t Count>
  void subtract(double factor, Index k, std::array<double, Count>& sums) const {
    for (std::size_t c = 0; c < Count; ++c) sums[c] -= factor * x_[Count * k + c];
  }

  void solve(std::span<double> vectors, Index count) override {
    double* v = vectors.data();
    for (; count >= together; count -= together, v += std::ptrdiff_t{together} * size_) {
      sweep_down<together>(v);
      sweep_up<together>(v);
    }
    for (; count > 0; --count, v += size_) {
      sweep_down<1>(v);
      sweep_up<1>(v);
    }
  }

  void forward(std::span<double> vectors, Index /*count*/) override {
    for (double* v = vectors.data(); v != vectors.data() + vectors.size(); v += size_) {
      sweep_down<1>(v);
      for (Index k = 0; k < size_; ++k) v[k] = x_[k] * std::sqrt(inverse_pivots_[k]);
    }
  }

  void backward(std::span<double> vectors, Index /*count*/) override {
    for (double* v = vectors.data(); v != vectors.data() + vectors.size(); v += size_) {
      for (Index k = 0; k < size_; ++k) x_[k] = v[k] / std::sqrt(inverse_pivots_[k]);
      sweep_up<1>(v);
    }
  }

  Index size_;
  std::vector<Index> order_;
  std::vector<Index> entry_starts_;
  std::vector<Entry> entries_;
  /// L by rows, each in an order that respects the elimination tree.
  std::vector<Index> row_starts_;
  std::vector<Entry> row_entries_;
  /// L by columns, without its diagonal.
  CompressedMatrix factor_;
  std::vector<double> inverse_pivots_;
  std::vector<double> x_;
};

}  // namespace

std::unique_ptr<NumericFactor> make_simplicial_factor(const SymmetricMatrix& matrix,
                                                      const Ordering& ordering) {
  return std::make_unique<SimplicialFactor>(matrix, ordering);
}

}  // namespace reschur
