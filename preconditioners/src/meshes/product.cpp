// The product form for the control of a PDE, after Pearson and Wathen. With the state operator K,
// the Schur complement is K E K + R, where the diagonal E holds the states' weights and R the rest.
// For D = (diag(R) / E)^½, it is close to
//     (K + D) E (K + D).
// K + D has the PDE's own stencil, and so fills in far less than S does.

#include <cmath>

#include "meshes/state_operator.hpp"
#include "parts.hpp"
#include "reschur/core/compressed.hpp"
#include "reschur/core/parallel.hpp"
#include "reschur/factorization/builtin.hpp"
#include "seeds/seed_factor.hpp"

namespace reschur {
namespace {

class ProductSeed : public Seed {
 public:
  ProductSeed(const Options& options, SeedFactor::Maker make) : inner_(options, make) {}
  explicit ProductSeed(const Options& options) : ProductSeed(options, make_factorization) {
    if (options.text("factorization.type") == "product")
      options.reject("factorization.type", "the product form cannot be nested");
  }

  bool approximate(const WeightedSum& matrix) override {
    if (matrix.layout().communicator().any(!terms_ || !same_entries(*terms_, matrix.terms)))
      study(matrix);
    const CompressedMatrix& rows = matrix.terms_transposed.local_rows();
    const auto weights = matrix.terms_transposed.fetch(matrix.weights);
    const auto slots = matrix.terms_transposed.slots();
    const Vector fixed = matrix.fixed ? matrix.fixed->diagonal() : Vector(matrix.layout());
    for_lines(rows, [&](Index i) {
      // Without a state, E = 1 and D² is the diagonal: the seed is then a diagonal one.
      const bool has_state = own_states_[i] >= 0;
      const double scale = states_.scales[i];
      inverse_e_[i] = has_state ? scale * scale / weights[own_states_[i]] : 1;
      double rest = matrix.diagonal[i] + fixed[i];
      for (Index p = rows.starts[i]; p < rows.starts[i + 1]; ++p) {
        if (!has_state || !is_state_[slots[p]])
          rest += rows.values[p] * rows.values[p] * weights[slots[p]];
      }
      shifted_->diagonal[i] = std::sqrt(rest * inverse_e_[i]);
    });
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
    terms_.reset();
    auto found = find_state_operator(matrix.terms_transposed, matrix.terms);
    states_ = found ? std::move(*found)
                    : StateOperator{blank(layout, layout), Vector(matrix.terms.rows(), -1),
                                    Vector(layout)};
    const auto rows = matrix.terms_transposed.fetch(states_.rows);
    is_state_.resize(rows.size());
    own_states_.assign(layout.size(), -1);
    for (Index slot = 0; slot < std::ssize(rows); ++slot) {
      const auto row = static_cast<Index>(rows[slot]);
      is_state_[slot] = row >= 0;
      if (layout.owns(row)) own_states_[row - layout.first()] = slot;
    }
    const Layout none(0, layout.communicator());
    inner_.release();
    shifted_.emplace(blank(none, layout), blank(layout, none));
    shifted_->fixed = states_.matrix;
    inner_.attach(*shifted_, 0);
    inverse_e_ = Vector(layout);
    terms_ = matrix.terms;
  }

  /// Those that states_ was found in.
  std::optional<SparseMatrix> terms_;
  StateOperator states_;
  /// By the slots of `terms_transposed`: each row's state or −1, and if a term is some row's.
  std::vector<Index> own_states_;
  std::vector<bool> is_state_;
  /// K + D
  std::optional<WeightedSum> shifted_;
  SeedFactor inner_;
  Vector inverse_e_;
};

}  // namespace

std::unique_ptr<Factorization> make_product_seed(const Options& options) {
  return std::make_unique<ProductSeed>(options);
}

std::unique_ptr<Factorization> make_multigrid_product_seed(const Options& options) {
  return std::make_unique<ProductSeed>(options, make_multigrid_seed);
}

std::vector<Option> product_seed_options() {
  return {Option::component("factorization", "incomplete", "Factors the shifted state operator")};
}

void register_product_seed(Registry& registry) {
  registry.add<ProductSeed>("product", "Two solves with a PDE's operator, in place of S",
                            product_seed_options());
}

}  // namespace reschur
