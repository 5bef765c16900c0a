// Incomplete Cholesky with limited memory, after Lin and Moré: each column keeps its largest
// entries, and a breakdown restarts the factorisation with a larger diagonal shift.

#include <algorithm>
#include <cmath>
#include <utility>

#include "backends/backends.hpp"
#include "ordering/ordering.hpp"
#include "reschur/core/check.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/machine.hpp"

namespace reschur {
namespace {

class IncompleteCholesky : public Factorization {
 public:
  explicit IncompleteCholesky(const Options& options)
      : options_(options), fill_(options.integer("fill")), drop_(options.real("drop")) {}

  Abilities abilities() const override {
    return {.complete = false, .halves = true, .blocks = true};
  }

  void analyse(const SymmetricMatrix& matrix, int /*uses*/) override {
    size_ = matrix.size();
    const double entries = matrix.lower.entries() + 1.0 * std::min(fill_, size_) * size_;
    if (entries > std::numeric_limits<Index>::max()) throw std::bad_alloc();
    set_cost(entries, entries * entries / std::max(1, size_) / 2);
  }

  FactorCost cost() const override { return cost_; }

  bool factor(const SymmetricMatrix& matrix) override {
    RESCHUR_CHECK(matrix.size() == size_);
    require_memory(cost_, options_.resources());
    scale_.resize(size_);
    for (Index j = 0; j < size_; ++j) {
      const double diagonal = matrix.lower.values[matrix.lower.starts[j]];
      if (!(diagonal > 0)) return false;
      scale_[j] = 1 / std::sqrt(diagonal);
    }
    shift_ = shift_ > first_shift ? shift_ / shift_decay : 0;
    while (!attempt(matrix.lower)) {
      shift_ = std::max(first_shift, shift_growth * shift_);
      if (shift_ > size_) return false;  // Diagonally dominant by now, unless it holds a NaN.
    }
    return true;
  }

  void solve(std::span<double> vectors, Index count) override {
    forward(vectors, count);
    backward(vectors, count);
  }

  void forward(std::span<double> vectors, Index /*count*/) override {
    for (double* v = vectors.data(); v != vectors.data() + vectors.size(); v += size_) {
      for (Index j = 0; j < size_; ++j) v[j] *= scale_[j];
      for (Index j = 0; j < size_; ++j) {
        const double solved = v[j] *= inverse_diagonal_[j];
        for (Index p = factor_.starts[j]; p < factor_.starts[j + 1]; ++p) {
          v[factor_.indices[p]] -= factor_.values[p] * solved;
        }
      }
    }
  }

  void backward(std::span<double> vectors, Index /*count*/) override {
    for (double* v = vectors.data(); v != vectors.data() + vectors.size(); v += size_) {
      for (Index j = size_ - 1; j >= 0; --j) {
        v[j] = (v[j] - line_dot(factor_, j, v)) * inverse_diagonal_[j];
      }
      for (Index j = 0; j < size_; ++j) v[j] *= scale_[j];
    }
  }

 private:
  /// Lin and Moré's first shift, for a unit diagonal.
  static constexpr double first_shift = 1e-3;
  /// They double it on a breakdown. A larger factor needs fewer attempts, but may overshoot, which
  /// weakens the preconditioner. So the next matrix starts from a smaller shift again.
  static constexpr double shift_growth = 4;
  static constexpr double shift_decay = 2;
  /// A smaller pivot counts as a breakdown: its column would magnify the error of what was dropped.
  static constexpr double least_pivot = 1e-10;
  /// Seldom enough for the question to cost nothing, and often enough to stop promptly.
  static constexpr Index columns_between_polls = 1024;

  void set_cost(double entries, double products) {
    // An entry is a value and an index, and a solve reads it once in each direction. The other
    // terms are empirical, for the work arrays, the scattering of products and the selection of
    // entries. An error in them only shifts the choice between strategies.
    constexpr double entry_bytes = sizeof(double) + sizeof(Index);
    constexpr double row_bytes = 50;
    constexpr double product_work = 3;
    constexpr double entry_work = 20;
    constexpr double row_work = 30;
    constexpr double row_solve_work = 10;
    cost_ = {
        entries, entry_bytes * entries + row_bytes * size_,
        (product_work * products + entry_work * entries + row_work * size_) * work::sparse_entry,
        (2 * entries + row_solve_work * size_) * work::sparse_entry};
  }

  /// Left-looking, on the matrix scaled to a unit diagonal. Each finished column waits in the list
  /// of the next row that it has an entry in.
  bool attempt(const CompressedMatrix& lower) {
    factor_.starts.assign(1, 0);
    factor_.indices.clear();
    factor_.values.clear();
    inverse_diagonal_.resize(size_);
    std::vector<double> pivots(size_, 1 + shift_);
    std::vector<double> column(size_);
    std::vector<Index> seen_in(size_, -1);
    std::vector<Index> head(size_, -1);
    std::vector<Index> next(size_);
    std::vector<Index> cursor(size_);
    std::vector<Index> rows;
    const auto enlist = [&](Index k, Index p) {
      if (p == factor_.starts[k + 1]) return;
      cursor[k] = p;
      next[k] = std::exchange(head[factor_.indices[p]], k);
    };
    double products = 0;
    for (Index j = 0; j < size_; ++j) {
      if (j % columns_between_polls == 0 && options_.resources().should_stop()) throw Stopped();
      if (!(pivots[j] > least_pivot)) return false;
      rows.clear();
      const auto add = [&](Index i, double value) {
        if (std::exchange(seen_in[i], j) == j) {
          column[i] += value;
        } else {
          column[i] = value;
          rows.push_back(i);
        }
      };
      for (Index p = lower.starts[j] + 1; p < lower.starts[j + 1]; ++p) {
        add(lower.indices[p], lower.values[p] * scale_[j] * scale_[lower.indices[p]]);
      }
      for (Index k = head[j]; k >= 0;) {
        const Index own = cursor[k];
        for (Index p = own + 1; p < factor_.starts[k + 1]; ++p) {
          add(factor_.indices[p], -factor_.values[p] * factor_.values[own]);
        }
        products += factor_.starts[k + 1] - own;
        enlist(std::exchange(k, next[k]), own + 1);
      }
      inverse_diagonal_[j] = 1 / std::sqrt(pivots[j]);
      keep_largest(rows, column, lower.length(j) - 1 + std::min(fill_, size_),
                   drop_ / inverse_diagonal_[j]);
      for (const Index i : rows) {
        const double value = column[i] * inverse_diagonal_[j];
        factor_.append(i, value);
        pivots[i] -= value * value;
      }
      factor_.end_line();
      enlist(j, factor_.starts[j]);
    }
    set_cost(factor_.entries(), products + lower.entries());
    return true;
  }

  static void keep_largest(std::vector<Index>& rows, const std::vector<double>& column, Index limit,
                           double threshold) {
    std::erase_if(rows, [&](Index i) { return !(std::abs(column[i]) > threshold); });
    if (std::ssize(rows) > limit) {
      std::ranges::nth_element(rows, rows.begin() + limit, {},
                               [&](Index i) { return -std::abs(column[i]); });
      rows.resize(limit);
    }
    std::ranges::sort(rows);
  }

  Options options_;
  Index fill_;
  double drop_;
  Index size_ = 0;
  double shift_ = 0;
  FactorCost cost_;
  std::vector<double> scale_;
  std::vector<double> inverse_diagonal_;
  CompressedMatrix factor_;
};

}  // namespace

void register_incomplete(Registry& registry) {
  registry.add<IncompleteCholesky>(
      "incomplete", "Incomplete Cholesky with limited memory, and a shift on breakdown",
      {Option::integer("fill", 10, {0}, "Entries that a column may have beyond the matrix's own"),
       Option::real("drop", 0.03, {0, 1}, "Smaller entries are dropped, for a unit diagonal")});
}

}  // namespace reschur
