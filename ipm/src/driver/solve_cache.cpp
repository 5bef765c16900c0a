#include "driver/solve_cache.hpp"

#include "reschur/core/compressed.hpp"
#include "reschur/core/validate.hpp"
#include "reschur/krylov/builtin.hpp"

namespace reschur {

SolveCache::SolveCache(const Options& options, const Communicator& communicator)
    : options_(options), communicator_(communicator) {
  find_resources(options, communicator);
}

Model SolveCache::admit(const DistributedProblem& problem) {
  validate_vectors(problem);
  const bool is_q_new =
      communicator_.any(!given_ || problem.sense != sense_ || !same_entries(given_->q, problem.q));
  if (is_q_new || communicator_.any(!same_entries(given_->a, problem.a))) {
    given_.reset();
    if (is_q_new) kept.convexity.reset();
    kept.dual_method.forget();
    matrices_.emplace(problem);
    sense_ = problem.sense;
    given_ = Source{problem.q, problem.a};
  }
  return make_model(problem, *matrices_);
}

Scaling SolveCache::equilibrate(const Model& reduced) {
  if (communicator_.any(!reduced_ || !same_entries(reduced_->q, reduced.q) ||
                        !same_entries(reduced_->a, reduced.a))) {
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

void SolveCache::set_monitor(const std::function<void(const KktAttempt&)>& monitor) {
  monitor_ = monitor;
  if (kkt_) kkt_->set_monitor(monitor);
}

void SolveCache::forget_factors() {
  kept.dual_method.forget();
  if (kkt_) kkt_ = kkt_->sibling();
}

void SolveCache::forget() {
  kept = {};
  given_.reset();
  reduced_.reset();
  cost_scale_ = 0;
  forget_factors();
}

}  // namespace reschur
