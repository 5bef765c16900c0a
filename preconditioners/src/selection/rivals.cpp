#include "selection/rivals.hpp"

#include <algorithm>

#include "parts.hpp"
#include "reschur/core/ranks/failures.hpp"

namespace reschur {
namespace {

/// A rival must be cheaper by this factor.
constexpr double trial_margin = 1.25;
/// Of a run's work so far: the most that lost trials, and that the set-up for the next, may cost.
constexpr double trials_share = 0.2;
constexpr double trial_setup_share = 0.3;
/// One that has lost waits until the solves are this many times as long.
constexpr int retrial_growth = 2;
constexpr double solves_per_iteration = 2;

}  // namespace

bool Rivals::may_try(double so_far) const { return lost_work_ <= trials_share * so_far; }

std::optional<Rivals::Winner> Rivals::try_best(Ranking& ranking, const Estimate& own,
                                               int iterations, double so_far,
                                               const std::function<bool(const Candidate&)>& admits,
                                               const Trials::Repeat& repeat) {
  const double observed = solves_per_iteration * iterations;
  // A short solve says little about the long ones.
  if (observed < own.iterations) return std::nullopt;
  const double to_beat = (own.setup_work + observed * own.iteration_work) / trial_margin;
  const auto is_due = [&](const Candidate& one) {
    const double price = one.estimate.basis == Estimate::Basis::guess ? ranking.price(one) : 0;
    return admits(one) && !is_sure(one.estimate) && iterations >= retrial_growth * one.lost_at &&
           price + ranking.hoped(one).setup_work <= trial_setup_share * so_far;
  };
  Candidate* const rival = ranking.best(is_due, Estimate::Basis::analysis, observed, to_beat);
  if (rival == nullptr) return std::nullopt;
  Preparation preparation{.ok = false};
  std::optional<int> taken;
  rival->ran_out_of_memory = !fits_in_memory(ranking.communicator(), [&] {
    preparation = rival->strategy->prepare();
    const Estimate& other = rival->estimate = rival->strategy->estimate();
    const double most = (to_beat - other.setup_work) / other.iteration_work / solves_per_iteration;
    if (preparation.ok && most >= 1)
      taken = repeat(*rival->strategy, static_cast<int>(std::min(most, unlimited_iterations)));
  });
  if (taken && !rival->ran_out_of_memory) return Winner{*rival, preparation, *taken};
  lost_work_ += rival->estimate.setup_work + to_beat / solves_per_iteration;
  rival->lost_at = iterations;
  rival->strategy->release();
  return std::nullopt;
}

}  // namespace reschur
