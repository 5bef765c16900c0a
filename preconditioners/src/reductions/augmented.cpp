// What is left of K after eliminating the separable variables, here those of block 1:
//     [ Q₂ + Θ¹₂   A₂ᵀ              ]
//     [ A₂         −A₁G₁⁻¹A₁ᵀ − Θ² ]
// Each rank's unknowns are the variables that it keeps, then its rows.
//
// Without pivoting, the order decides the accuracy. An equality row that is eliminated before its
// variables has the pivot −δ, and swamps them. So the variables with short columns and no coupling
// in Q go first, unless nearly all rows are inequalities and there are as many as variables.

#include <algorithm>
#include <numeric>

#include "parts.hpp"
#include "reschur/core/compressed.hpp"
#include "selection/structure.hpp"

namespace reschur {
namespace {

/// Eliminating a variable makes a clique of its rows. Up to this length, that adds at most 800
/// entries, most of which an ordering would fill in anyway.
constexpr Index longest_separable_column = 40;
/// "Nearly all" and "as many", above.
constexpr double dominant_share = 0.9;

/// A caller's own iteration may leave zeros on the diagonal, where K is not quasi-definite. They
/// get the largest regularisation that ours uses once it has started.
double positive(double diagonal) { return diagonal > 0 ? diagonal : 1e-9; }

/// One mark for each local variable.
std::vector<bool> find_separable_variables(const KktSystem& system) {
  std::vector<bool> separable(system.theta1.size());
  if (Structure(system).inequality_share >= dominant_share &&
      system.a.rows().global_size() >= dominant_share * system.a.columns().global_size()) {
    return separable;
  }
  for (Index j = 0; j < system.theta1.size(); ++j) {
    const bool curved = system.q_diagonal[j] != 0;
    separable[j] = system.q.local_rows().length(j) == (curved ? 1 : 0) &&
                   system.a_transposed.local_rows().length(j) <= longest_separable_column &&
                   (curved || system.theta1[j] > system.primal_regularization);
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
    CompressedMatrix lines;
    for (const Index j : eliminated_) {
      columns.append_row(j, lines);
      lines.end_line();
    }
    const Layout term_layout(lines.lines(), system.communicator());
    terms_ = SparseMatrix(term_layout, layout, std::move(lines));
    terms_transposed_ = terms_.transposed();
    weights_ = scratch_ = Vector(term_layout);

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
    return matrix;
  }

  bool still_suits() const override {
    return !system_->communicator().any(find_separable_variables(*system_) != separable_);
  }

  void weigh(WeightedSum& matrix) override {
    const auto diagonal = [&](Index j) {
      return positive(system_->q_diagonal[j] + system_->theta1[j]);
    };
    for (Index k = 0; k < weights_.size(); ++k) weights_[k] = -1 / diagonal(eliminated_[k]);
    matrix.weights = weights_;
    Index next = 0;
    for (const Index j : kept_) matrix.diagonal[next++] = diagonal(j);
    for (const double theta : system_->theta2.local()) matrix.diagonal[next++] = -positive(theta);
  }

  void reduce(const KktVector& residual, Vector& reduced) override {
    for (Index k = 0; k < weights_.size(); ++k) {
      scratch_[k] = weights_[k] * residual.x[eliminated_[k]];
    }
    terms_transposed_.apply(scratch_, reduced);
    Index next = 0;
    for (const Index j : kept_) reduced[next++] = residual.x[j];
    for (const double entry : residual.y.local()) reduced[next++] += entry;
  }

  void expand(const KktVector& residual, const Vector& solution, KktVector& result) override {
    terms_.apply(solution, scratch_);
    for (Index k = 0; k < weights_.size(); ++k) {
      result.x[eliminated_[k]] = weights_[k] * (scratch_[k] - residual.x[eliminated_[k]]);
    }
    Index next = 0;
    for (const Index j : kept_) result.x[j] = solution[next++];
    std::ranges::copy(solution.local().subspan(next), result.y.local().begin());
  }

 private:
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
