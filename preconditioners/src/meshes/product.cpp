// The product form for the control of a PDE, after Pearson and Wathen. With the state operator K,
// the Schur complement is K E Kᵀ + R, where the diagonal E holds the states' weights and R the
// rest. For D = (diag(R) / E)^½, it is close to
//     (K + D) E (K + D)ᵀ.
// K + D has the PDE's own stencil, and so fills in far less than S does.
//
// Where the controls reach only the boundary or a part, R is lost on the way: a thin D is too weak
// to hold a smooth vector s. The form is right on s if (K + D) E D s = R s, which gives D a layer
// as thick as the controls' effect. Each new factor takes one step towards that, with the old one.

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
  ProductSeed(const Options& options, SeedFactor::Maker make)
      : options_(options), inner_(options, make) {}
  explicit ProductSeed(const Options& options) : ProductSeed(options, make_factorization) {
    if (options.text("factorization.type") == "product")
      options.reject("factorization.type", "the product form cannot be nested");
  }

  bool approximate(const WeightedSum& matrix) override {
    if (matrix.layout().communicator().any(!terms_ || !same_entries(*terms_, matrix.terms)))
      study(matrix);
    // R matters only on smooth vectors, since K outweighs it on the others. So it is lumped.
    const Vector& smooth = *shifted_->smooth;
    Vector lumps = spreads_;
    lumps.multiply(matrix.weights);
    Vector rest(matrix.layout());
    apply_magnitudes(matrix.terms_transposed, lumps, rest);
    const Vector fixed = matrix.fixed ? matrix.fixed->diagonal() : Vector(matrix.layout());
    const Vector whole = matrix.whole_diagonal();
    const auto weights = matrix.terms_transposed.fetch(matrix.weights);
    for_indices(rest.size(), [&](Index i) {
      // Without a state, E = 1 and D² is the diagonal: the seed is then a diagonal one.
      const bool has_state = own_states_[i] >= 0;
      const double scale = states_.scales[i];
      inverse_e_[i] = has_state ? scale * scale / weights[own_states_[i]] : 1;
      rest[i] =
          has_state ? rest[i] / std::abs(smooth[i]) + matrix.diagonal[i] + fixed[i] : whole[i];
    });
    if (has_local_controls_ && (has_factor_ || factor_shifted(with_background(rest))))
      diffuse(rest);
    return factor_shifted(rest);
  }

  void invert(Vector& v) override {
    solve_shifted(v);
    v.multiply(inverse_e_);
    unsymmetric_ ? unsymmetric_->invert_transposed(v) : inner_.solve(v);
  }

  FactorCost cost() const override {
    if (!shifted_) return {};
    FactorCost cost = unsymmetric_ ? unsymmetric_->cost() : inner_.cost();
    cost.solve_work *= 2;
    return cost;
  }

 private:
  /// K + D, for a diagonal R.
  bool factor_shifted(const Vector& rest) {
    has_factor_ = false;  // A stop, or a lack of memory, may leave it half made.
    for_indices(rest.size(),
                [&](Index i) { shifted_->diagonal[i] = std::sqrt(rest[i] * inverse_e_[i]); });
    return has_factor_ = unsymmetric_ ? unsymmetric_->approximate(*shifted_) : inner_.factor().ok;
  }

  void solve_shifted(Vector& v) { unsymmetric_ ? unsymmetric_->invert(v) : inner_.solve(v); }

  /// R s becomes D (K + D)⁻¹ R s.
  void diffuse(Vector& rest) {
    const Vector& smooth = *shifted_->smooth;
    Vector field = rest;
    field.multiply(smooth);
    solve_shifted(field);
    for_indices(rest.size(), [&](Index i) {
      if (own_states_[i] >= 0) rest[i] = shifted_->diagonal[i] * std::abs(field[i] / smooth[i]);
    });
  }

  /// A start for diffuse(), which never gives anything to a row that has no D.
  Vector with_background(Vector rest) const {
    constexpr double background_share = 0.1;
    const Vector& smooth = *shifted_->smooth;
    const auto total = [&](const Vector& diagonal) {
      return rest.layout().communicator().sum(sum_over(rest.size(), [&](Index i) {
        return own_states_[i] >= 0 ? diagonal[i] * smooth[i] * smooth[i] : 0;
      }));
    };
    rest.add(background_share * total(rest) / total(inverse_e_), inverse_e_);
    return rest;
  }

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
    own_states_.assign(layout.size(), -1);
    for (Index slot = 0; slot < std::ssize(rows); ++slot) {
      const auto row = static_cast<Index>(rows[slot]);
      if (layout.owns(row)) own_states_[row - layout.first()] = slot;
    }
    const Layout none(0, layout.communicator());
    inner_.release();
    has_factor_ = false;
    shifted_.emplace(blank(none, layout), blank(layout, none));
    find_smooth(matrix);
    shifted_->fixed = states_.matrix;
    unsymmetric_ = states_.is_symmetric ? nullptr : make_unsymmetric_seed(options_, 1);
    if (!unsymmetric_) inner_.attach(*shifted_, 0);
    inverse_e_ = Vector(layout);
    Vector reach(layout);
    apply_magnitudes(matrix.terms_transposed, spreads_, reach);
    const auto vote = [&](Index i) { return own_states_[i] < 0 ? 0.0 : reach[i] > 0 ? -1.0 : 1.0; };
    has_local_controls_ = layout.communicator().sum(sum_over(reach.size(), vote)) > 0;
    terms_ = matrix.terms;
  }

  /// A constant state is smooth. An operator that is not symmetric takes the scales that make a
  /// constant multiplier the same vector.
  void find_smooth(const WeightedSum& matrix) {
    const Vector ones(matrix.terms.rows(), 1);
    const auto states =
        matrix.terms_transposed.fetch(matrix.smooth_terms ? *matrix.smooth_terms : ones);
    Vector smooth(matrix.layout());
    Vector factors(matrix.layout(), 1);
    for (Index i = 0; i < smooth.size(); ++i) {
      if (own_states_[i] < 0) continue;
      if (!states_.is_symmetric && matrix.smooth)
        factors[i] = states[own_states_[i]] / (*matrix.smooth)[i];
      smooth[i] = states[own_states_[i]] / (states_.scales[i] *= factors[i]);
    }
    if (!states_.is_symmetric)
      states_.matrix = states_.matrix.scaled(Vector(matrix.layout(), 1), factors);
    spreads_ = ones;
    apply_magnitudes(matrix.terms, smooth, spreads_);
    for (Index k = 0; k < spreads_.size(); ++k) {
      if (states_.rows[k] >= 0) spreads_[k] = 0;
    }
    std::ranges::replace(smooth.local(), 0.0, 1.0);
    shifted_->smooth = std::move(smooth);
  }

  Options options_;
  /// Those that states_ was found in.
  std::optional<SparseMatrix> terms_;
  StateOperator states_;
  /// By the slots of `terms_transposed`: each row's state, or −1.
  std::vector<Index> own_states_;
  /// For each term that is no state, its magnitudes times the smooth vector.
  Vector spreads_;
  /// K + D
  std::optional<WeightedSum> shifted_;
  SeedFactor inner_;
  /// In place of that, which needs a symmetric matrix.
  std::unique_ptr<UnsymmetricSeed> unsymmetric_;
  Vector inverse_e_;
  bool has_factor_ = false;
  /// Most rows have nothing but states.
  bool has_local_controls_ = false;
};

}  // namespace

std::unique_ptr<Factorization> make_product_seed(const Options& options) {
  return std::make_unique<ProductSeed>(options);
}

std::unique_ptr<Factorization> make_multigrid_product_seed(const Options& options) {
  return std::make_unique<ProductSeed>(options, make_multigrid_seed);
}

std::unique_ptr<Factorization> make_aggregation_product_seed(const Options& options) {
  // The form squares the operator, and with one cycle the iterations grow with the mesh.
  return std::make_unique<ProductSeed>(
      options, [](const Options& own) { return make_aggregation_seed(own, 2); });
}

std::vector<Option> product_seed_options() {
  return {Option::component("factorization", "incomplete", "Factors the shifted state operator")};
}

void register_product_seed(Registry& registry) {
  registry.add<ProductSeed>("product", "Two solves with a PDE's operator, in place of S",
                            product_seed_options());
}

}  // namespace reschur
