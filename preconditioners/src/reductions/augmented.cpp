// What is left of K after eliminating the separable variables, here those of block 1:
//     [ Q₂ + Θ¹₂   A₂ᵀ              ]
//     [ A₂         −A₁G₁⁻¹A₁ᵀ − Θ² ]
// Each rank's unknowns are the variables that it keeps, then its rows.
//
// Without pivoting, the order decides the accuracy. An equality row that is eliminated before its
// variables has the pivot −δ, and swamps them. So the variables with short columns and no coupling
// in Q go first, and so do those of a dense block of A. But if nearly all rows are inequalities,
// and there are as many as variables that join rows, the ordering does better by taking the rows
// first.

#include <algorithm>
#include <numeric>

#include "parts.hpp"
#include "reductions/matching.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/products.hpp"
#include "reschur/preconditioners/analysis.hpp"
#include "seeds/term_blocks.hpp"

namespace reschur {
namespace {

/// Eliminating a variable makes a clique of its rows. Up to this length, that adds at most 800
/// entries, most of which an ordering would fill in anyway.
constexpr Index longest_separable_column = 40;
/// The columns of a dense block make one clique, which may have this many times their entries.
constexpr double most_block_fill = 3;
/// "Nearly all" and "as many", above.
constexpr double dominant_share = 0.9;

/// One mark for each local variable.
std::vector<bool> find_separable_variables(const KktSystem& system) {
  const CompressedMatrix& columns = system.a_transposed.local_rows();
  const std::vector<bool> coupled = find_coupled(system.q);
  double joining = 0;
  for (Index j = 0; j < columns.lines(); ++j)
    joining += coupled[j] || columns.length(j) > 1 ? 1 : 0;
  joining = system.communicator().sum(joining);
  const bool rows_first = BoundKinds(system).inequality_share >= dominant_share &&
                          system.a.rows().global_size() >= dominant_share * joining;
  std::vector<bool> separable(columns.lines());
  for (Index j = 0; j < columns.lines(); ++j) {
    separable[j] = columns.length(j) <= (rows_first ? 1 : longest_separable_column);
  }
  for (const TermBlock& block : find_term_blocks(system.a_transposed, {}, BlockSize::largest)) {
    const auto order = static_cast<double>(block.rows.size());
    if (rows_first || order * order / 2 > most_block_fill * block.entries) continue;
    for (const Index j : block.terms) separable[j] = true;
  }
  for (Index j = 0; j < columns.lines(); ++j) {
    if (coupled[j] || is_flat(system, j) || system.q_diagonal[j] < 0) separable[j] = false;
  }
  return separable;
}

/// Copies rows of a matrix, with each column replaced by its unknown. One without is left out.
class Renumbered {
 public:
  Renumbered(const SparseMatrix& matrix, const Vector& unknowns)
      : rows_(matrix.local_rows()), slots_(matrix.slots()), unknowns_(matrix.fetch(unknowns)) {}

  void append_row(Index row, CompressedMatrix& to, Index skipped = -1) const {
    for (Index p = rows_.starts[row]; p < rows_.starts[row + 1]; ++p) {
      const auto unknown = static_cast<Index>(unknowns_[slots_[p]]);
      if (unknown >= 0 && unknown != skipped) to.append(unknown, rows_.values[p]);
    }
  }

 private:
  const CompressedMatrix& rows_;
  std::span<const Index> slots_;
  std::span<const double> unknowns_;
};

class AugmentedReduction : public Reduction {
 public:
  Traits traits() const override { return {.definite = false, .exact = true}; }

  WeightedSum form(const KktSystem& system) override {
    system_ = &system;
    separable_ = find_separable_variables(system);
    kept_.clear();
    eliminated_.clear();
    for (Index j = 0; j < std::ssize(separable_); ++j) {
      (separable_[j] ? eliminated_ : kept_).push_back(j);
    }
    const auto kept = static_cast<Index>(kept_.size());
    const Layout layout(kept + system.a.rows().size(), system.communicator());
    KktVector unknowns = system.make_vector();
    unknowns.x.fill(-1);
    for (Index k = 0; k < kept; ++k) unknowns.x[kept_[k]] = layout.first() + k;
    std::iota(unknowns.y.local().begin(), unknowns.y.local().end(), layout.first() + kept);

    const Renumbered columns(system.a_transposed, unknowns.y);
    if (layout.global_size() == system.a.rows().global_size()) {
      terms_ = system.a_transposed;
      terms_transposed_ = system.a;
    } else {
      std::size_t entries = 0;
      for (const Index j : eliminated_) entries += system.a_transposed.local_rows().length(j);
      CompressedMatrix lines = reserve_matrix(entries);
      for (const Index j : eliminated_) {
        columns.append_row(j, lines);
        lines.end_line();
      }
      const Layout term_layout(lines.lines(), system.communicator());
      terms_ = SparseMatrix(term_layout, layout, std::move(lines));
      terms_transposed_ = terms_.transposed();
    }
    weights_ = scratch_ = Vector(terms_.rows());

    WeightedSum matrix(terms_, terms_transposed_);
    if (layout.global_size() > system.a.rows().global_size()) {
      matrix.fixed = coupling(layout, unknowns.x, columns);
    }
    matrix.signs.assign(layout.global_size(), 1);
    const Layout& rows = system.a.rows();
    for (int rank = 0; rank < layout.communicator().size(); ++rank) {
      const auto end = matrix.signs.begin() + layout.first(rank + 1);
      std::fill(end - (rows.first(rank + 1) - rows.first(rank)), end, -1);
    }
    matrix.pairs = match_free_variables(system);
    for (auto& [variable, row] : matrix.pairs) {
      variable = static_cast<Index>(std::ranges::lower_bound(kept_, variable) - kept_.begin());
      row += kept;
    }
    return matrix;
  }

  bool still_suits() const override {
    return !system_->communicator().any(find_separable_variables(*system_) != separable_);
  }

  void weigh(WeightedSum& matrix) override {
    const auto diagonal = [&](Index j) {
      const double entry = system_->q_diagonal[j] + system_->theta1[j];
      return entry < 0 ? entry : positive(entry);
    };
    for_indices(weights_.size(),
                [&](Index k) { matrix.weights[k] = weights_[k] = -1 / diagonal(eliminated_[k]); });
    for_indices(kept(), [&](Index k) { matrix.diagonal[k] = diagonal(kept_[k]); });
    for_indices(system_->theta2.size(), [&, first = kept()](Index i) {
      matrix.diagonal[first + i] = -positive(system_->theta2[i]);
    });
  }

  void reduce(const KktVector& residual, Vector& reduced) override {
    for_indices(weights_.size(),
                [&](Index k) { scratch_[k] = weights_[k] * residual.x[eliminated_[k]]; });
    for_products(terms_transposed_, scratch_, [&, first = kept()](Index k, double product) {
      reduced[k] = k < first ? residual.x[kept_[k]] : product + residual.y[k - first];
    });
  }

  void expand(const KktVector& residual, const Vector& solution, KktVector& result) override {
    for_products(terms_, solution, [&](Index k, double product) {
      result.x[eliminated_[k]] = weights_[k] * (product - residual.x[eliminated_[k]]);
    });
    for_indices(kept(), [&](Index k) { result.x[kept_[k]] = solution[k]; });
    for_indices(result.y.size(),
                [&, first = kept()](Index i) { result.y[i] = solution[first + i]; });
  }

 private:
  Index kept() const { return static_cast<Index>(kept_.size()); }

  /// [Q₂ A₂ᵀ; A₂ 0] without its diagonal.
  SparseMatrix coupling(const Layout& layout, const Vector& unknowns,
                        const Renumbered& columns) const {
    CompressedMatrix lines;
    const Renumbered q(system_->q, unknowns);
    for (const Index j : kept_) {
      q.append_row(j, lines, layout.first() + lines.lines());
      columns.append_row(j, lines);
      lines.end_line();
    }
    const Renumbered rows(system_->a, unknowns);
    for (Index i = 0; i < system_->a.rows().size(); ++i) {
      rows.append_row(i, lines);
      lines.end_line();
    }
    if (layout.communicator().is_distributed()) sort_and_merge(lines);
    return {layout, layout, std::move(lines)};
  }

  const KktSystem* system_ = nullptr;
  std::vector<bool> separable_;
  std::vector<Index> kept_;
  std::vector<Index> eliminated_;
  /// A₁ᵀ on the unknowns, and −1/G₁.
  SparseMatrix terms_;
  SparseMatrix terms_transposed_;
  Vector weights_;
  Vector scratch_;
};

}  // namespace

std::unique_ptr<Reduction> make_augmented() { return std::make_unique<AugmentedReduction>(); }

void register_augmented(Registry& registry) {
  registry.add<AugmentedReduction>(
      "augmented", "Eliminates only separable variables, and leaves a quasi-definite matrix");
}

}  // namespace reschur
