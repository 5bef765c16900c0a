#include "schur_preconditioner.hpp"

#include <algorithm>

#include "reschur/factorization/builtin.hpp"
#include "selection/structure.hpp"

namespace reschur {

std::vector<Option> SchurPreconditioner::options(const std::string& factorization,
                                                 const std::string& distributed_factorization) {
  return {Option::component("factorization", factorization, "Factors the preconditioner",
                            distributed_factorization),
          Option::integer("dense_columns", 100, {0}, "The most columns of A to keep out of S")};
}

SchurPreconditioner::SchurPreconditioner(const Options& options)
    : options_(options), factorization_(make_factorization(options)) {}

ExactPreconditioner::ExactPreconditioner(const Options& options) : SchurPreconditioner(options) {
  if (!factorization().abilities().complete) {
    options.reject("factorization.type",
                   "this back end is not exact; use the inexact preconditioner");
  }
}

void SchurPreconditioner::attach(const KktSystem& system, Change change) {
  system_ = &system;
  shift_ = 0;
  if (change == Change::values) return;
  weights_ = system.make_vector();
  reset(options_.integer("dense_columns"));
}

void SchurPreconditioner::reset(Index max_dense_columns) {
  woodbury_.reset();
  if (schur_) factorization_ = make_factorization(options_);
  schur_.reset();
  analysed_for_ = 0;
  dense_columns_ = find_dense_columns(*system_, max_dense_columns);
  assembly_work_ = assembly_work(*system_, dense_columns_);
}

FactorCost SchurPreconditioner::analyse(int uses) {
  if (!schur_) {
    // S has no more entries than products, and rarely far fewer unless it is full.
    const double m = system_->a.rows().global_size();
    const double entries = std::min(assembly_work_ / work::sparse_entry / 4, m * m / 2);
    if (system_->communicator().any(12 * entries > options_.resources().memory))
      throw std::bad_alloc();
    schur_.emplace(*system_, dense_columns_);
  }
  if (uses > analysed_for_) factorization_->analyse(schur_->matrix(), analysed_for_ = uses);
  return cost();
}

FactorCost SchurPreconditioner::cost() const {
  FactorCost cost = factorization_->cost();
  const auto dense = static_cast<double>(dense_columns_.size());
  cost.factor_work += assembly_work_ + dense * cost.solve_work / 4;
  cost.solve_work +=
      schur_iteration_work(*system_) + 16 * dense * system_->a.rows().global_size() * work::byte;
  return cost;
}

void SchurPreconditioner::update_weights() {
  // A caller's own iteration may have a free variable with no curvature and no regularisation.
  constexpr double flat = 1e-8;
  for (Index j = 0; j < weights_.x.size(); ++j) {
    const double diagonal = system_->q_diagonal[j] + system_->theta1[j];
    weights_.x[j] = 1 / (diagonal > 0 ? diagonal : flat);
  }
  weights_.y = system_->theta2;
}

Preparation SchurPreconditioner::prepare() {
  update_weights();
  return factor_seed();
}

Preparation SchurPreconditioner::factor_seed() {
  analyse(expected_factorizations);
  const bool complete = factorization_->abilities().complete;
  Preparation preparation{false, complete ? Action::factor : Action::incomplete};
  // Rounding can cost S its definiteness. A relative shift restores it, and leaves K as it is.
  constexpr double last_shift = 1e-4;
  for (shift_ = std::max(SchurComplement::least_shift, shift_ / 3);; shift_ *= 30) {
    schur_->assemble(weights_, shift_);
    preparation.factorizations += complete ? 1 : 0;
    if (factorization_->factor(schur_->matrix())) break;
    if (shift_ > last_shift) {
      shift_ = 0;
      return preparation;
    }
  }
  preparation.ok = wrap_factor(false);
  preparation.setup_share = setup_share(cost(), schur_iterations(*system_));
  preparation.factor_bytes = cost().bytes;
  return preparation;
}

bool SchurPreconditioner::wrap_factor(bool updated) {
  woodbury_.emplace(*system_, *factorization_, !updated);
  return correct_by_woodbury({});
}

bool SchurPreconditioner::correct_by_woodbury(std::vector<WeightChange> changes) {
  const Layout& variables = system_->a.columns();
  std::vector<WeightChange> dense;
  for (const Index j : dense_columns_) {
    if (variables.owns(j)) dense.push_back({j, weights_.x[j - variables.first()]});
  }
  std::ranges::copy(system_->communicator().gather_all(dense), std::back_inserter(changes));
  return woodbury_->correct(std::move(changes));
}

std::optional<Preparation> SchurPreconditioner::strengthen() {
  if (factorization_->sharpen()) {
    Preparation preparation = factor_seed();
    preparation.note = "the factor of S is now in double precision";
    return preparation;
  }
  // Without its dense columns S may be nearly singular, and the correction unstable.
  const double full_bytes = 12 * assembly_work(*system_, {}) / work::sparse_entry;
  if (dense_columns_.empty() ||
      system_->communicator().any(full_bytes > std::min(1e9, options_.resources().memory))) {
    return std::nullopt;
  }
  reset(0);
  Preparation preparation = factor_seed();
  preparation.note = "the dense columns are back in S";
  return preparation;
}

void SchurPreconditioner::apply(const KktVector& residual, KktVector& result) {
  const Vector& inverse_g = weights_.x;
  for (Index j = 0; j < result.x.size(); ++j) result.x[j] = inverse_g[j] * residual.x[j];
  system_->a.apply(result.x, result.y);
  result.y.add(-1, residual.y);
  solve_schur(result.y);
  system_->a_transposed.apply(result.y, result.x);
  for (Index j = 0; j < result.x.size(); ++j) {
    result.x[j] = inverse_g[j] * (residual.x[j] - result.x[j]);
  }
}

}  // namespace reschur
