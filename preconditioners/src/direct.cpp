#include "direct.hpp"

#include "reschur/factorization/builtin.hpp"
#include "selection/structure.hpp"

namespace reschur {

Direct::Direct(const Options& options, std::unique_ptr<Factorization> factorization)
    : options_(options), factorization_(std::move(factorization)) {}

Direct::Direct(const Options& options) : Direct(options, make_factorization(options)) {
  if (!factorization_->abilities().quasi_definite) {
    options.reject("factorization.type",
                   "this back end is for definite matrices, and the KKT matrix is indefinite");
  }
}

void Direct::attach(const KktSystem& system, Change change) {
  system_ = &system;
  if (!reduced_) return;
  if (change == Change::values) return reduced_->reload();
  factorization_ = make_factorization(options_);
  reduced_.reset();
  analysed_for_ = 0;
}

FactorCost Direct::analyse(int uses) {
  if (!reduced_) {
    const bool rows_dominate =
        Structure(*system_).inequality_share >= 0.9 &&
        system_->a.rows().global_size() >= 0.9 * system_->a.columns().global_size();
    reduced_.emplace(*system_, rows_dominate ? std::vector<bool>(system_->theta1.size())
                                             : find_separable_variables(*system_));
  }
  if (uses > analysed_for_) {
    factorization_->analyse(reduced_->matrix(), uses);
    analysed_for_ = uses;
  }
  FactorCost cost = factorization_->cost();
  cost.factor_work += reduced_->refill_work();
  cost.solve_work +=
      reduced_->eliminates() ? schur_iteration_work(*system_) : krylov_iteration_work(*system_);
  return cost;
}

Preparation Direct::prepare() {
  const FactorCost cost = analyse(expected_factorizations);
  reduced_->refill();
  return {.ok = factorization_->factor(reduced_->matrix()),
          .factorizations = 1,
          .setup_share = setup_share(cost, direct_iterations),
          .factor_bytes = cost.bytes};
}

std::optional<Preparation> Direct::strengthen() {
  return factorization_->sharpen() ? std::optional(prepare()) : std::nullopt;
}

/// A factor that needs more refinement than this is too inaccurate to be worth refining.
int Direct::patience() const { return 20; }

void Direct::apply(const KktVector& residual, KktVector& result) {
  reduced_->reduce(residual, result, stacked_);
  factorization_->solve(stacked_, 1);
  reduced_->expand(residual, stacked_, result);
}

}  // namespace reschur
