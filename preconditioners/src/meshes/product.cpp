// The product form for the control of a PDE, after Pearson and Wathen. With the state operator K,
// the Schur complement is K E K + R, where the diagonal E holds the states' weights and R the rest.
// For D = (diag(R) / E)^½, it is close to
//     (K + D) E (K + D).
// K + D has the PDE's own stencil, and so fills in far less than S does.

#include <cmath>

#include "meshes/state_operator.hpp"
#include "parts.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/products.hpp"
#include "reschur/core/yielding.hpp"
#include "reschur/factorization/builtin.hpp"
#include "seeds/seed_factor.hpp"

namespace reschur {
namespace {

class ProductSeed : public Seed {
 public:
  explicit ProductSeed(const Options& options) : inner_(options, make_factorization) {
    if (options.text("factorization.type") == "product")
      options.reject("factorization.type", "the product form cannot be nested");
  }

  bool approximate(const WeightedSum& matrix) override {
    if (!terms_ || matrix.layout().communicator().any(!same_entries(*terms_, matrix.terms)))
      study(matrix);
    // Without an operator, E = I and D² is the diagonal: the seed is then a diagonal one.
    const Index size = matrix.layout().size();
    WeightedSum rest = matrix;
    for (Index i = 0; i < size; ++i) {
      const Index state = states_.states[i];
      inverse_e_[i] = state < 0 ? 1 : states_.scales[i] * states_.scales[i] / matrix.weights[state];
      if (state >= 0) rest.weights[state] = 0;
    }
    const Vector of_rest = rest.whole_diagonal();
    const Vector of_all = matrix.whole_diagonal();
    for (Index i = 0; i < size; ++i) {
      shifted_->diagonal[i] =
          std::sqrt((states_.states[i] < 0 ? of_all : of_rest)[i] * inverse_e_[i]);
    }
    return inner_.factor().ok;
  }

  void invert(Vector& v) override {
    inner_.solve(v);
    v.multiply(inverse_e_);
    inner_.solve(v);
  }

  FactorCost cost() const override {
    if (!shifted_) return {};
    FactorCost cost = inner_.cost();
    cost.solve_work *= 2;
    return cost;
  }

 private:
  void study(const WeightedSum& matrix) {
    const Layout& layout = matrix.layout();
    const auto blank = [&](const Layout& rows, const Layout& columns) {
      return SparseMatrix(rows, columns, {std::vector<Index>(rows.size() + 1, 0)});
    };
    terms_ = matrix.terms;
    auto found = find_state_operator(matrix.terms);
    states_ = found ? std::move(*found)
                    : StateOperator{blank(layout, layout), std::vector<Index>(layout.size(), -1)};
    const Layout none(0, layout.communicator());
    inner_.release();
    shifted_.emplace(blank(none, layout), blank(layout, none));
    shifted_->fixed = states_.matrix;
    inner_.attach(*shifted_, 0);
    inverse_e_ = Vector(layout);
  }

  /// Those that states_ was found in.
  std::optional<SparseMatrix> terms_;
  StateOperator states_;
  /// K + D
  std::optional<WeightedSum> shifted_;
  SeedFactor inner_;
  Vector inverse_e_;
};

}  // namespace

std::unique_ptr<Factorization> make_product_seed(const Options& options) {
  return std::make_unique<ProductSeed>(options);
}

std::vector<Option> product_seed_options() {
  return {Option::component("factorization", "incomplete", "Factors the shifted state operator")};
}

void register_product_seed(Registry& registry) {
  add_yielding<ProductSeed>(registry, "product", "Two solves with a PDE's operator, in place of S",
                            product_seed_options());
}

}  // namespace reschur
