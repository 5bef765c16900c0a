#include "driver/solve_cache.hpp"

#include <fmt/core.h>

#include <utility>

#include "reschur/core/compressed.hpp"
#include "reschur/core/validate.hpp"
#include "reschur/krylov/builtin.hpp"

namespace reschur {
namespace {

std::vector<double> renumbered(const std::vector<double>& old, std::span<const Index> origins,
                               const char* noun) {
  std::vector<double> values;
  std::vector<bool> is_taken(old.size());
  for (const Index origin : origins) {
    const bool is_known = origin >= 0 && origin < std::ssize(old);
    if (origin < -1 || (is_known && is_taken[origin])) {
      throw Error(fmt::format("{} {} cannot have had the index {}{}", noun, values.size(), origin,
                              is_known ? ", since an earlier one had it" : ""));
    }
    if (is_known) is_taken[origin] = true;
    values.push_back(is_known ? old[origin] : 0);
  }
  return values;
}

}  // namespace

SolveCache::SolveCache(const Options& options, const Communicator& communicator)
    : options_(options), communicator_(communicator) {
  find_resources(options, communicator);
}

SolveCache::Matrices& SolveCache::inspect(const DistributedProblem& problem) {
  validate_vectors(problem);
  const auto has_q = [&](const std::optional<Matrices>& known) {
    return !communicator_.any(!known || known->sense != problem.sense ||
                              !same_entries(known->given_q, problem.q));
  };
  const auto has_a = [&](const std::optional<Matrices>& known) {
    return !communicator_.any(
        !known || known->given_a.columns().global_size() != problem.a.columns().global_size() ||
        !same_entries(known->given_a, problem.a));
  };
  if (has_q(inspected_) && has_a(inspected_)) return *inspected_;
  inspected_.reset();
  const bool is_q_known = has_q(matrices_);
  const bool is_a_known = has_a(matrices_);
  if (is_q_known && is_a_known) {
    // Next time they may be the very same, which is quicker to see.
    matrices_->given_q = problem.q;
    matrices_->given_a = problem.a;
    return *matrices_;
  }
  const ModelMatrices* const known = matrices_ ? &matrices_->checked : nullptr;
  return inspected_.emplace(
      Matrices{problem.q, problem.a, problem.sense,
               ModelMatrices(problem, is_q_known ? known : nullptr, is_a_known ? known : nullptr),
               is_q_known ? matrices_->convexity : std::nullopt});
}

Model SolveCache::admit(const DistributedProblem& problem) {
  inspect(problem);
  has_same_matrices_ = has_same_patterns_ = !inspected_;
  if (has_same_matrices_) return make_model(problem, matrices_->checked);
  const ModelMatrices& next = inspected_->checked;
  has_same_patterns_ =
      !communicator_.any(!matrices_ || !same_pattern(matrices_->checked.q, next.q) ||
                         !same_pattern(matrices_->checked.a, next.a));
  const bool has_same_q = matrices_ && same_entries(matrices_->checked.q, next.q);
  has_same_q ? kept.dual_method.forget_rows() : kept.dual_method.forget();
  if (communicator_.any(!matrices_ || matrices_->checked.a.rows().size() != next.a.rows().size() ||
                        matrices_->checked.q.rows().size() != next.q.rows().size())) {
    forget_numbering();
  } else if (newton_) {
    newton_->forget_matrices();
  }
  has_old_scaling_ = is_whole_old_ = true;
  matrices_ = std::exchange(inspected_, std::nullopt);
  return make_model(problem, matrices_->checked);
}

void SolveCache::renumber(std::span<const Index> variables, std::span<const Index> rows) {
  if (!last_optimum) return;
  last_optimum = Start{renumbered(last_optimum->x, variables, "variable"),
                       renumbered(last_optimum->y, rows, "row"),
                       renumbered(last_optimum->z, variables, "variable")};
  kept.dual_method.forget_rows();
  forget_numbering();
  if (base_) base_->renumber(variables, rows);
}

bool SolveCache::fit_last_optimum(const Model& model) {
  if (communicator_.any(!last_optimum)) return false;
  auto& [x, y, z] = *last_optimum;
  if (communicator_.is_distributed()) {
    return !communicator_.any(std::ssize(x) != model.variables().size() || z.size() != x.size() ||
                              std::ssize(y) != model.rows().size());
  }
  // A problem that differs by more than both is another one.
  constexpr double few = 20;
  constexpr double small_share = 0.5;
  const auto difference = std::abs(std::ssize(x) - model.variables().size()) +
                          std::abs(std::ssize(y) - model.rows().size());
  if (static_cast<double>(difference) >
      std::max(few, small_share * static_cast<double>(x.size() + y.size())))
    return false;
  x.resize(model.variables().size());
  y.resize(model.rows().size());
  z.resize(x.size());
  return true;
}

Scaling SolveCache::equilibrate(const Model& reduced, bool is_warm) {
  const auto has_same = [&](auto same) {
    return !communicator_.any(!reduced_ || !same(reduced_->q, reduced.q) ||
                              !same(reduced_->a, reduced.a));
  };
  if (!has_same(same_entries) &&
      !(is_warm && has_same(same_pattern) && are_near(reduced_->q, reduced.q) &&
        are_near(reduced_->a, reduced.a))) {
    reduced_.reset();
    equilibrium_.emplace(reduced);
    reduced_ = Source{reduced.q, reduced.a};
  }
  return equilibrium_->scaling(reduced);
}

void SolveCache::keep_cost_scale(Scaling& scaling) {
  // One digit matters little to the iteration.
  constexpr double most_change = 10;
  if (cost_scale_ < most_change * scaling.cost && scaling.cost < most_change * cost_scale_)
    scaling.cost = cost_scale_;
  cost_scale_ = scaling.cost;
}

KktSolver& SolveCache::kkt() {
  if (!kkt_) kkt_.emplace(options_, communicator_).set_monitor(monitor_);
  return *kkt_;
}

KktSolver& SolveCache::iteration_kkt(bool is_whole) {
  whole_.reset();
  base_.reset();
  kkt_is_presolved_ = !is_whole;
  // Steps have failed or are resting, so this is the time to follow new values.
  needs_scaling_ = has_old_scaling_;
  if (is_whole && second_kkt_) kkt_ = std::exchange(second_kkt_, std::nullopt);
  make_room(second_kkt_);
  if (newton_ && !second_kkt_) newton_->forget_kkt();
  return kkt();
}

void SolveCache::keep_whole(ScaledModel whole) {
  whole_ = std::move(whole);
  is_whole_old_ = false;
}

bool SolveCache::inherit(const Model& model) {
  std::optional<Border::Base> base = std::exchange(base_, std::nullopt);
  if (!base) return false;
  ScaledModel scaled = Border::scale(*base, model);
  std::optional<Border> border = Border::make(std::move(*base), scaled.model);
  if (!border) return false;
  newton_.emplace(std::move(scaled)).use_border(std::move(*border));
  has_old_scaling_ = true;
  needs_scaling_ = false;
  return true;
}

NewtonMethod& SolveCache::newton(const Model& model) {
  if (inherit(model)) return *newton_;
  if (!whole_ && (!newton_ || needs_scaling_)) {
    Scaling scaling = Scaling::equilibrating(model);
    if (scaling.is_poor(model)) scaling = Scaling::unit_free(model);
    Model scaled = scaling.apply(model);
    whole_ = {std::move(scaling), std::move(scaled)};
    is_whole_old_ = false;
  }
  if (whole_) {
    newton_ ? newton_->rescale(std::move(*whole_)) : void(newton_.emplace(std::move(*whole_)));
    whole_.reset();
    if (is_whole_old_) newton_->forget_matrices();
    has_old_scaling_ = is_whole_old_;
    needs_scaling_ = false;
  }
  return *newton_;
}

NewtonMethod& SolveCache::newton_at_optimum(const Model& model) {
  needs_scaling_ = has_old_scaling_ && !starts_from_newton;
  return newton(model);
}

KktSolver& SolveCache::newton_kkt() {
  if (!kkt_is_presolved_) return kkt();
  if (!second_kkt_) second_kkt_ = kkt().sibling();
  make_room(kkt_);
  return *second_kkt_;
}

/// Two factors are kept only if both are well within the limit for one.
void SolveCache::make_room(std::optional<KktSolver>& idle) {
  constexpr double small_share = 0.25;
  if (idle &&
      communicator_.any(idle->report().factor_bytes > small_share * options_.resources().memory)) {
    idle = idle->sibling();
    if (newton_) newton_->forget_kkt();
  }
}

void SolveCache::set_monitor(const std::function<void(const KktAttempt&)>& monitor) {
  monitor_ = monitor;
  if (kkt_) kkt_->set_monitor(monitor);
  if (second_kkt_) second_kkt_->set_monitor(monitor);
}

void SolveCache::forget_numbering() {
  if (whole_ && !communicator_.is_distributed()) {
    base_ = Border::make_base(std::move(*whole_));
  } else if (newton_ && !communicator_.is_distributed()) {
    base_ = newton_->base();
  }
  newton_.reset();
  whole_.reset();
  starts_from_newton = false;
}

void SolveCache::forget_factors() {
  kept.dual_method.forget();
  newton_.reset();
  whole_.reset();
  base_.reset();
  starts_from_newton = false;
  second_kkt_.reset();
  kkt_is_presolved_ = false;
  if (kkt_) kkt_ = kkt_->sibling();
}

void SolveCache::forget() {
  kept = {};
  matrices_.reset();
  inspected_.reset();
  reduced_.reset();
  cost_scale_ = 0;
  forget_factors();
}

}  // namespace reschur
