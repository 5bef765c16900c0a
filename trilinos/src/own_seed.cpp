// An application's operator as a seed.
//
// The solver scales the model, so the matrix to invert is M = S K S + D, for the application's K,
// an unknown diagonal S, and a diagonal D ≥ 0. With E² = diag(K) / diag(M), the seed is M⁻¹ ≈ E K⁻¹
// E. If the application can follow a shift, K + S⁻¹DS⁻¹ takes the place of K, and E is then S⁻¹
// itself.

#include <cmath>

#include "matrices.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/core/ranks/failures.hpp"
#include "reschur/factorization/seed.hpp"
#include "reschur/trilinos/trilinos.hpp"

namespace reschur::trilinos {
namespace {

/// Nothing is known of the operator's cost, so it counts as a multigrid cycle: this many products.
constexpr double products_per_solve = 8;
constexpr double products_per_shift = 170;

/// What is checked once, and shared by all seeds of one registry entry.
struct Given {
  explicit Given(OwnSeed own)
      : seed(std::move(own)),
        numbering(filled(seed.matrix, "the seed's matrix").getRangeMap(),
                  "the range map of the seed's matrix"),
        diagonal(copy_matrix(seed.matrix, "the seed's matrix", numbering, numbering).diagonal()) {
    if (!seed.shifted) fixed = call(seed.inverse);
    const auto is_sound = [](double entry) { return entry > 0 && entry < infinity; };
    if (diagonal.communicator().any(!std::ranges::all_of(diagonal.local(), is_sound)))
      throw Error("the diagonal of the seed's matrix must be positive and finite");
  }

  OperatorCall call(const Teuchos::RCP<const Operator>& inverse) const {
    if (diagonal.communicator().any(inverse.is_null())) throw Error("the seed's operator is null");
    return {inverse, "the seed's operator", numbering, numbering};
  }

  OwnSeed seed;
  Numbering numbering;
  reschur::Vector diagonal;
  /// Empty if it follows shifts.
  std::optional<OperatorCall> fixed;
};

class OperatorSeed : public Seed {
 public:
  explicit OperatorSeed(std::shared_ptr<const Given> given) : given_(std::move(given)) {}

  bool approximate(const WeightedSum& matrix) override {
    const reschur::Vector& own = given_->diagonal;
    const Communicator& ranks = matrix.layout().communicator();
    scale_ = matrix.whole_diagonal();
    if (ranks.any(!std::ranges::all_of(scale_.local(), [](double entry) { return entry > 0; })))
      return false;
    // The auxiliary problems of a certificate have other matrices.
    inverse_.reset();
    const bool fits = !ranks.any(scale_.size() != own.size());
    reschur::Vector shift(matrix.layout());
    if (fits && given_->seed.shifted) {
      const reschur::Vector fixed = matrix.fixed ? matrix.fixed->diagonal() : shift;
      for (Index i = 0; i < own.size(); ++i) {
        if (fixed[i] > 0) shift[i] = own[i] * std::max(0.0, scale_[i] / fixed[i] - 1);
      }
      const auto on_map = given_->numbering.to_vector(shift.local());
      Teuchos::RCP<const Operator> inverse;
      ranks.agree([&] { inverse = given_->seed.shifted(*on_map); });
      inverse_ = given_->call(inverse);
    } else if (fits) {
      inverse_ = given_->fixed;
    }
    for (Index i = 0; i < scale_.size(); ++i)
      scale_[i] = std::sqrt((fits ? own[i] + shift[i] : 1) / scale_[i]);
    return true;
  }

  void invert(reschur::Vector& v) override {
    v.multiply(scale_);
    if (inverse_) (*inverse_)(v, v);
    v.multiply(scale_);
  }

  FactorCost cost() const override {
    const double product = static_cast<double>(given_->seed.matrix->getGlobalNumEntries()) *
                           work::sparse_entry / given_->diagonal.communicator().size();
    return {.factor_work = given_->seed.shifted ? products_per_shift * product : product,
            .solve_work = products_per_solve * product};
  }

 private:
  std::shared_ptr<const Given> given_;
  /// Empty if the matrix is not the application's, and gets its diagonal.
  std::optional<OperatorCall> inverse_;
  reschur::Vector scale_;
};

}  // namespace

void add_seed(Registry& registry, const std::string& name, const OwnSeed& seed) {
  if (seed.matrix.is_null()) throw Error("the seed's matrix is null");
  together(to_communicator(*seed.matrix->getComm()), [&] {
    registry.add({std::string(Factorization::kind),
                  name,
                  "The application's own operator",
                  {},
                  [given = std::make_shared<const Given>(seed)](const Options& /*options*/) {
                    return std::make_unique<OperatorSeed>(given);
                  }});
  });
}

}  // namespace reschur::trilinos
