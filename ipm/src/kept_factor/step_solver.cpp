#include "kept_factor/step_solver.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "reschur/core/compressed.hpp"

namespace reschur {
namespace {

/// A factor counts as this many solves, and a solve without its product as this share of one.
constexpr double factor_solves = 4;
constexpr double unchecked_share = 0.7;
constexpr double most_solves_after_change = 40;

}  // namespace

void StepSolver::begin(const Model& model, Means means) {
  model_ = &model;
  means_ = std::move(means);
  is_prepared_here_ = false;
  border_solves_ = 0;
  report_ = {.strategy = std::move(report_.strategy),
             .action = Action::reuse,
             .factor_bytes = report_.factor_bytes};
}

void StepSolver::forget_matrices() {
  dense_.forget();
  is_attached_ = false;
  border_.reset();
}

void StepSolver::forget_kkt() {
  is_attached_ = false;
  kkt_ = nullptr;
  border_.reset();
}

/// A border's columns stand in for an ordering, which does not count either.
double StepSolver::work() const {
  return (report_.krylov_iterations - border_solves_) * (is_rough() ? 1 : column_work()) +
         factor_solves * report_.factorizations;
}

double StepSolver::column_work() const {
  if (!is_dense_) return unchecked_share;
  return std::min(unchecked_share, factor_solves * dense_.solve_share(resources().threads));
}

bool StepSolver::prepare(const KktVector& theta, WeightLimits held, WeightLimits regularization) {
  is_dense_ = means_.may_be_dense && !model_->has_operators() &&
              !model_->communicator().is_distributed() &&
              dense_.prepare(*model_, theta, held, resources(), report_);
  if (is_dense_) return true;
  kkt_ = &means_.kkt();  // That may call forget_kkt().
  if (border_) {
    if (prepare_border(theta, held, regularization)) return true;
    border_.reset();
    is_attached_ = false;
  }
  return prepare_kkt(*model_, theta, regularization);
}

bool StepSolver::adopt(const KktVector& theta, WeightLimits held) {
  KktSolver& kkt = means_.kkt();
  if (border_ || model_->has_operators() || !kkt.is_prepared() ||
      kkt.report().action != Action::factor)
    return false;
  const KktSystem& system = kkt.system();
  const auto holds_same = [&](Block block, const Vector& other) {
    const auto is_held = [limit = held.of(block)](double weight) { return weight >= limit; };
    return std::ranges::equal((theta.*block).local(), other.local(), {}, is_held, is_held);
  };
  if (model_->communicator().any(
          !holds_same(&KktVector::x, system.theta1) || !holds_same(&KktVector::y, system.theta2) ||
          !same_entries(system.q, model_->q) || !same_entries(system.a, model_->a))) {
    return false;
  }
  kkt_ = &kkt;
  counted_ = kkt.report();
  is_dense_ = trusts_factor_ = false;
  return true;
}

bool StepSolver::prepare_border(const KktVector& theta, WeightLimits held,
                                WeightLimits regularization) {
  if (!border_->weigh(theta, held) ||
      !prepare_kkt(border_->base().scaled.model, border_->base_theta(), regularization) ||
      is_rough_) {
    return false;
  }
  const int before = report_.krylov_iterations;
  const bool is_ready = border_->factor(by_kkt());
  border_->charge(report_.krylov_iterations - before);
  border_solves_ += report_.krylov_iterations - before;
  return is_ready;
}

bool StepSolver::prepare_kkt(const Model& model, const KktVector& theta,
                             WeightLimits regularization) {
  if (!is_attached_ && !means_.is_lent) {
    trusts_factor_ = false;
    kkt_->attach(model.make_system());
    is_attached_ = true;
  }
  KktSystem& system = kkt_->system();
  system.theta1 = theta.x;
  system.theta2 = theta.y;
  system.primal_regularization = regularization.variable;
  system.dual_regularization = regularization.row;
  counted_ = {};
  is_prepared_here_ = true;
  const bool is_ready = kkt_->prepare();
  count_work();
  return is_ready;
}

bool StepSolver::solve(std::span<const KktVector> right_sides, const Tolerances& tolerances,
                       std::span<KktVector> steps) {
  if (!is_dense_ && !border_) return solve_kkt(right_sides, tolerances, steps);
  for (std::size_t k = 0; k < steps.size(); ++k) {
    if (is_dense_) {
      dense_.solve(right_sides[k], steps[k], report_);
    } else if (!border_->solve(by_kkt(), right_sides[k], tolerances, steps[k])) {
      return false;
    }
  }
  return true;
}

SolveSteps StepSolver::by_kkt() {
  return [this](auto right_sides, const Tolerances& tolerances, auto steps) {
    return solve_kkt(right_sides, tolerances, steps);
  };
}

bool StepSolver::solve_kkt(std::span<const KktVector> right_sides, const Tolerances& tolerances,
                           std::span<KktVector> steps) {
  // A poor guess can make K singular. Its solve would go on until a dear factor took over.
  constexpr double unlimited = std::numeric_limits<int>::max();
  const double left = std::min(means_.allowed_work - work(), means_.longest_solve);
  const auto most = static_cast<int>(
      is_rough_ || means_.is_lent ? std::clamp(std::ceil(left), 1.0, unlimited) : unlimited);
  bool has_run_out = false;
  has_converged_ = true;
  for (std::size_t k = 0; k < steps.size() && kkt_->is_prepared() && !has_run_out; ++k) {
    if (trusts_factor_ && kkt_->solve_by_factor(right_sides.subspan(k), steps.subspan(k))) break;
    steps[k].fill(0);
    const KrylovResult result = kkt_->solve_within(most, right_sides[k], tolerances(), steps[k]);
    trusts_factor_ = result.iterations <= 1;
    has_converged_ = result.outcome == KrylovOutcome::converged;
    has_run_out = result.iterations >= most && !has_converged_;
  }
  count_work();
  return kkt_->is_prepared() && !has_run_out;
}

void StepSolver::count_work() {
  const KktReport& latest = kkt_->report();
  report_.strategy = latest.strategy;
  // One that was prepared in an earlier solve is old by now.
  if (is_prepared_here_ || latest.factorizations > counted_.factorizations)
    report_.action = latest.action;
  report_.rank = latest.rank;
  report_.factor_bytes = latest.factor_bytes;
  // A limit that was meant for cheap iterations is not to be spent under a factor.
  if (means_.is_lent && is_rough_ && latest.action == Action::factor && !model_->has_operators())
    means_.allowed_work = std::min(means_.allowed_work, work() + most_solves_after_change);
  if (latest.action == Action::factor || latest.action == Action::incomplete)
    is_rough_ = latest.action == Action::incomplete || model_->has_operators();
  report_.factorizations += latest.factorizations - counted_.factorizations;
  report_.krylov_iterations += latest.krylov_iterations - counted_.krylov_iterations;
  report_.setup_seconds += latest.setup_seconds - counted_.setup_seconds;
  report_.krylov_seconds += latest.krylov_seconds - counted_.krylov_seconds;
  report_.notes.insert(report_.notes.end(), latest.notes.begin() + std::ssize(counted_.notes),
                       latest.notes.end());
  counted_ = latest;
}

}  // namespace reschur
