// Eliminates the rows, and leaves M = Q + Θ¹ + Σ_i w_i a_i a_iᵀ on the variables that Folding
// keeps.
//
// With g = Q_jj + Θ¹_j, a slack adds a_ij² / g to its row's Θ², and W = 1 / Θ² is the row's weight.
// A link with the entries a and b, in rows v and αv, has the pivot s = g + a²W₁ + b²W₂. It leaves
// the one term v, whose weight is free of cancellation in the form
//     w = (g (W₁ + α²W₂) + W₁W₂ (b − αa)²) / s.

#include "parts.hpp"
#include "reductions/folding.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/products.hpp"

namespace reschur {
namespace {

/// Some of the local variables, in order, with their columns of A.
struct Group {
  Group() = default;
  Group(const KktSystem& system, const Folding& folding, Folding::Role role) {
    const CompressedMatrix& all = system.a_transposed.local_rows();
    CompressedMatrix own;
    for (Index j = 0; j < all.lines(); ++j) {
      if (folding.roles[j] != role) continue;
      variables.push_back(j);
      for (Index p = all.starts[j]; p < all.starts[j + 1]; ++p)
        own.append(all.indices[p], all.values[p]);
      own.end_line();
    }
    const Layout layout(own.lines(), system.communicator());
    columns = SparseMatrix(layout, system.a.rows(), std::move(own));
    rows = columns.transposed();
    inverse_pivots = scratch = Vector(layout);
  }
  bool is_empty() const { return columns.rows().global_size() == 0; }
  Index size() const { return scratch.size(); }

  std::vector<Index> variables;
  SparseMatrix columns;
  SparseMatrix rows;
  Vector inverse_pivots;
  Vector scratch;
};

class PrimalReduction : public Reduction {
 public:
  Traits traits() const override { return {.definite = true, .exact = true}; }

  WeightedSum form(const KktSystem& system) override {
    system_ = &system;
    const Folding folding(system);
    kept_ = Group(system, folding, Folding::Role::kept);
    slacks_ = Group(system, folding, Folding::Role::slack);
    links_ = Group(system, folding, Folding::Role::link);
    row_weights_ = row_scratch_ = softened_ = Vector(system.a.rows());
    WeightedSum matrix =
        links_.is_empty() ? WeightedSum(kept_.rows, kept_.columns) : without_second_rows(folding);
    if (!system.q.is_diagonal()) matrix.fixed = kept_hessian();
    if (system.smooth) select(*system.smooth, matrix.smooth.emplace(matrix.layout()));
    return matrix;
  }

  void weigh(WeightedSum& matrix) override {
    for_indices(slacks_.size(), [&](Index k) {
      slacks_.inverse_pivots[k] = inverse_curvature(curvature(slacks_.variables[k]));
    });
    const CompressedMatrix& rows = kept_.rows.local_rows();
    for_square_products(slacks_.rows, slacks_.inverse_pivots, [&](Index i, double sum) {
      const double pivot = system_->theta2[i] + sum;
      const bool is_equality = pivot <= system_->dual_regularization;
      row_weights_[i] =
          inverse_curvature(is_equality ? std::max(pivot, least_pivot(rows.length(i))) : pivot);
    });
    matrix.weights = row_weights_;
    if (!links_.is_empty()) weigh_links(matrix.weights);
    for_indices(kept_.size(), [&, has_fixed = matrix.fixed.has_value()](Index k) {
      const Index j = kept_.variables[k];
      matrix.diagonal[k] = has_fixed ? system_->theta1[j] : curvature(j);
    });
    matrix.regularization = system_->primal_regularization;
  }

  void reduce(const KktVector& residual, Vector& reduced) override {
    soften(residual);
    for_indices(softened_.size(),
                [&](Index i) { row_scratch_[i] = row_weights_[i] * softened_[i]; });
    if (!links_.is_empty()) subtract_links(residual, row_scratch_);
    for_products(kept_.columns, row_scratch_, [&](Index k, double product) {
      reduced[k] = residual.x[kept_.variables[k]] + product;
    });
  }

  void expand(const KktVector& residual, const Vector& solution, KktVector& result) override {
    soften(residual);
    for_indices(kept_.size(), [&](Index k) { result.x[kept_.variables[k]] = solution[k]; });
    for_products(kept_.rows, solution, [&](Index i, double product) {
      result.y[i] = row_weights_[i] * (product - softened_[i]);
    });
    if (!links_.is_empty()) {
      result.y.scale(-1);
      subtract_links(residual, result.y);
      result.y.scale(-1);
      for_indices(links_.size(),
                  [&](Index k) { result.x[links_.variables[k]] = links_.scratch[k]; });
    }
    for_products(slacks_.columns, result.y, [&](Index k, double product) {
      const Index j = slacks_.variables[k];
      result.x[j] = slacks_.inverse_pivots[k] * (residual.x[j] - product);
    });
  }

  bool is_schur_complement() const override { return true; }

  void select(const KktVector& v, Vector& kept) override {
    for_indices(kept_.size(), [&](Index k) { kept[k] = v.x[kept_.variables[k]]; });
  }

 private:
  double curvature(Index j) const { return system_->q_diagonal[j] + system_->theta1[j]; }

  /// Also notes each link's ratio, and its leader.
  WeightedSum without_second_rows(const Folding& folding) {
    const CompressedMatrix& rows = kept_.rows.local_rows();
    CompressedMatrix terms;
    for (Index i = 0; i < rows.lines(); terms.end_line(), ++i) {
      for (Index p = rows.starts[i]; p < rows.starts[i + 1] && folding.term_lengths[i] > 0; ++p) {
        terms.append(rows.indices[p], rows.values[p]);
      }
    }
    const CompressedMatrix& columns = links_.columns.local_rows();
    CompressedMatrix first_rows;
    ratios_.clear();
    for (Index k = 0; k < links_.size(); first_rows.end_line(), ++k) {
      first_rows.append(columns.indices[columns.starts[k]], 1);
      ratios_.push_back(folding.ratios[links_.variables[k]]);
    }
    leaders_ =
        SparseMatrix(links_.columns.rows(), kept_.rows.rows(), std::move(first_rows)).transposed();
    const SparseMatrix matrix(kept_.rows.rows(), kept_.rows.columns(), std::move(terms));
    return {matrix, matrix.transposed()};
  }

  SparseMatrix kept_hessian() const {
    const SparseMatrix& q = system_->q;
    if (slacks_.is_empty() && links_.is_empty()) return q;
    const Layout& layout = kept_.columns.rows();
    Vector keep(q.rows());
    Vector numbers(q.rows(), -1);
    for (Index k = 0; k < kept_.size(); ++k) {
      keep[kept_.variables[k]] = 1;
      numbers[kept_.variables[k]] = layout.first() + k;
    }
    return principal_part(q, keep, numbers, layout);
  }

  void weigh_links(Vector& weights) {
    const CompressedMatrix& columns = links_.columns.local_rows();
    const auto fetched = links_.columns.fetch(row_weights_);
    const auto slots = links_.columns.slots();
    for_indices(links_.size(), [&](Index k) {
      const Index p = columns.starts[k];
      const double a = columns.values[p], b = columns.values[p + 1];
      const double first = fetched[slots[p]], second = fetched[slots[p + 1]];
      const double g = curvature(links_.variables[k]);
      const double gap = b - ratios_[k] * a;
      links_.inverse_pivots[k] = 1 / (g + a * a * first + b * b * second);
      links_.scratch[k] =
          links_.inverse_pivots[k] *
          (g * (first + ratios_[k] * ratios_[k] * second) + first * second * gap * gap);
    });
    for_products(leaders_, links_.scratch, [&](Index i, double weight) {
      if (leaders_.local_rows().length(i) > 0) weights[i] = weight;
    });
  }

  /// The rows' right side once the slacks are gone.
  void soften(const KktVector& residual) {
    for_indices(slacks_.size(), [&](Index k) {
      slacks_.scratch[k] = slacks_.inverse_pivots[k] * residual.x[slacks_.variables[k]];
    });
    for_products(slacks_.rows, slacks_.scratch,
                 [&](Index i, double product) { softened_[i] = residual.y[i] - product; });
  }

  /// For u = W (right side − A x), solves for the links t, and takes W A t from u.
  void subtract_links(const KktVector& residual, Vector& u) {
    for_products(links_.columns, u, [&](Index k, double product) {
      links_.scratch[k] = links_.inverse_pivots[k] * (residual.x[links_.variables[k]] + product);
    });
    for_products(links_.rows, links_.scratch,
                 [&](Index i, double product) { u[i] -= row_weights_[i] * product; });
  }

  const KktSystem* system_ = nullptr;
  Group kept_;
  Group slacks_;
  Group links_;
  std::vector<double> ratios_;
  /// Has a 1 in each link's first row.
  SparseMatrix leaders_;
  Vector row_weights_;
  Vector softened_;
  Vector row_scratch_;
};

}  // namespace

std::unique_ptr<Reduction> make_primal() { return std::make_unique<PrimalReduction>(); }

void register_primal(Registry& registry) {
  registry.add<PrimalReduction>("primal",
                                "Eliminates the rows, and the variables that only soften them");
}

}  // namespace reschur
