// The constraint preconditioner, applied through its Schur complement:
//     P = [ I     0 ] [ G   0 ] [ I  G⁻¹Aᵀ ]
//         [ AG⁻¹  I ] [ 0  −S ] [ 0    I   ],    S = A G⁻¹ Aᵀ + Θ².
// A Hessian G + F Fᵀ is that of the same system with the further rows Fᵀ, for which Θ² is I. So it
// only makes S larger by F's columns.

#include "parts.hpp"
#include "reschur/core/products.hpp"

namespace reschur {
namespace {

/// [left right], where the columns of `right` all belong to the last rank.
SparseMatrix side_by_side(const SparseMatrix& left, const SparseMatrix& right) {
  CompressedMatrix rows;
  for (Index j = 0; j < left.rows().size(); rows.end_line(), ++j) {
    for (const SparseMatrix* part : {&left, &right}) {
      const CompressedMatrix& own = part->local_rows();
      const Index offset = part == &left ? 0 : left.columns().global_size();
      for (Index p = own.starts[j]; p < own.starts[j + 1]; ++p) {
        rows.append(offset + own.indices[p], own.values[p]);
      }
    }
  }
  const Layout columns(left.columns().size() + right.columns().size(), left.rows().communicator());
  return {left.rows(), columns, std::move(rows)};
}

class DualReduction : public Reduction {
 public:
  explicit DualReduction(std::unique_ptr<Hessian> hessian) : hessian_(std::move(hessian)) {}
  explicit DualReduction(const Options& options) : hessian_(options.create<Hessian>()) {}

  WeightedSum form(const KktSystem& system) override {
    system_ = &system;
    hessian_->attach(system);
    weights_ = scratch_ = Vector(system.a.columns());
    columns_ = system.a_transposed;
    rows_ = system.a;
    if (const auto factor = hessian_->low_rank_factor()) {
      columns_ = side_by_side(columns_, *factor);
      rows_ = columns_.transposed();
    }
    is_exact_ = hessian_->is_exact(system);
    WeightedSum matrix(columns_, rows_);
    if (system.smooth && rows_.rows().global_size() == system.a.rows().global_size()) {
      matrix.smooth = system.smooth->y;
      matrix.smooth_terms = system.smooth->x;
    }
    return matrix;
  }

  void weigh(WeightedSum& matrix) override {
    hessian_->update(*system_, weights_);
    matrix.weights = weights_;
    const Vector& theta = system_->theta2;
    for_indices(matrix.diagonal.size(),
                [&](Index i) { matrix.diagonal[i] = i < theta.size() ? theta[i] : 1; });
    matrix.regularization = system_->dual_regularization;
  }

  void reduce(const KktVector& residual, Vector& reduced) override {
    hessian_->solve(weights_, residual.x, scratch_);
    for_products(rows_, scratch_, [&](Index i, double product) {
      reduced[i] = i < residual.y.size() ? product - residual.y[i] : product;
    });
  }

  void expand(const KktVector& residual, const Vector& solution, KktVector& result) override {
    for_indices(result.y.size(), [&](Index i) { result.y[i] = solution[i]; });
    if (is_exact_) {
      return for_products(columns_, solution, [&](Index j, double product) {
        result.x[j] = weights_[j] * (residual.x[j] - product);
      });
    }
    for_products(columns_, solution,
                 [&](Index j, double product) { scratch_[j] = residual.x[j] - product; });
    hessian_->solve(weights_, scratch_, result.x);
  }

  bool is_schur_complement() const override { return is_exact_; }
  void select(const KktVector& v, Vector& kept) override { kept = v.y; }

 private:
  std::unique_ptr<Hessian> hessian_;
  const KktSystem* system_ = nullptr;
  bool is_exact_ = false;
  /// [Aᵀ F], and its transpose.
  SparseMatrix columns_;
  SparseMatrix rows_;
  Vector weights_;
  Vector scratch_;
};

}  // namespace

std::unique_ptr<Reduction> make_dual(std::unique_ptr<Hessian> hessian) {
  return std::make_unique<DualReduction>(std::move(hessian));
}

void register_dual(Registry& registry) {
  registry.add<DualReduction>(
      "dual", "Eliminates the variables, and leaves the Schur complement S",
      {Option::component("hessian", "diagonal", "Stands in for Q + Theta1")});
}

}  // namespace reschur
