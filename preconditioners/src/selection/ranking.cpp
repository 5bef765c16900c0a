#include "selection/ranking.hpp"

#include <algorithm>
#include <tuple>

#include "reschur/core/problem.hpp"
#include "reschur/core/ranks/failures.hpp"
#include "reschur/core/stopping.hpp"
#include "reschur/preconditioners/cost_model.hpp"

namespace reschur {
namespace {

/// An ordering takes as long as a few factors, within these limits in Krylov iterations. Once one
/// has been made, another has to repay more than the least.
constexpr double factors_per_analysis = 6;
constexpr double least_analysis = 50;
constexpr double least_second_analysis = 300;
constexpr double most_analysis = 1500;
/// A guess is often too high by this factor. Guesses err alike, so once one has been checked, the
/// others are scaled as it was, and are within the second.
constexpr double guess_excess = 3;
constexpr double checked_guess_excess = 4.0 / 3;
/// In nominal seconds. Below this, an analysis takes less than looking at the other candidates.
constexpr double quick_work = 5e-4;

}  // namespace

bool is_sure(const Estimate& estimate) { return estimate.iterations <= direct_iterations; }

Ranking::Ranking(const Options& options)
    : options_(options), candidates_(make_candidates(options)) {
  for (Candidate& candidate : candidates_) candidate.strategy->use_analysis(analysis_);
}

Estimate Ranking::hoped(const Candidate& candidate) const {
  Estimate estimate = candidate.estimate;
  if (estimate.basis != Estimate::Basis::guess) return estimate;
  const double ratio =
      checked_ != nullptr ? checked_->estimate.setup_work / checked_->guessed_work : 0;
  // The same guess is for the same matrix.
  estimate.setup_work *= checked_ == nullptr ? 1 / guess_excess
                         : estimate.setup_work == checked_->guessed_work
                             ? ratio
                             : std::min(1.0, ratio) / checked_guess_excess;
  return estimate;
}

double Ranking::price(const Candidate& candidate) const {
  const Estimate estimate = hoped(candidate);
  // After new values the estimates begin again, but an ordering that was made still holds.
  if (estimate.basis == Estimate::Basis::analysis || candidate.guessed_work > 0 ||
      estimate.strength < Estimate::Strength::constraint)
    return 0;
  const double unit = schur_iteration_work(analysis_.system());
  const double setup = checked_ != nullptr ? estimate.setup_work : candidate.estimate.setup_work;
  return std::clamp(factors_per_analysis * setup,
                    (checked_ != nullptr ? least_second_analysis : least_analysis) * unit,
                    most_analysis * unit);
}

/// The work of an interior point iteration, with its share of the analysis, times the risk.
double Ranking::score(const Candidate& candidate, double observed) const {
  Estimate estimate = hoped(candidate);
  estimate.iterations = std::max(estimate.iterations, estimate.inherited_share * observed);
  return (price(candidate) / expected_factorizations + estimate.work()) * estimate.risk;
}

void Ranking::attach(const KktSystem& system, Change change) {
  analysis_.attach(system, change);
  if (change == Change::pattern) checked_ = nullptr;
  for (Candidate& candidate : candidates_) {
    if (change == Change::pattern) candidate.guessed_work = 0;
    candidate.strategy->attach(system, change);
  }
}

void Ranking::follow_values(const KktSystem& system) {
  analysis_.attach(system, Change::values);
  for (Candidate& candidate : candidates_) candidate.strategy->follow_values(system);
}

void Ranking::restart() {
  analysis_.restart();
  for (Candidate& candidate : candidates_) candidate.strategy->restart();
}

void Ranking::reset() {
  for (Candidate& candidate : candidates_) {
    candidate.ran_out_of_memory = candidate.was_left = false;
    candidate.lost_at = 0;
    ask(candidate);
  }
}

void Ranking::ask(Candidate& candidate) const {
  candidate.estimate = candidate.strategy->estimate();
  if (communicator().any(candidate.estimate.bytes > options_.resources().memory)) {
    candidate.ran_out_of_memory = true;
    candidate.strategy->release();
  }
}

void Ranking::refine(Candidate& candidate) {
  stop_if_asked(options_.resources(), communicator());
  const Estimate::Basis before = candidate.estimate.basis;
  if (before == Estimate::Basis::guess) candidate.guessed_work = candidate.estimate.setup_work;
  const bool fits = fits_in_memory(communicator(), [&] {
    candidate.strategy->refine();
    ask(candidate);
  });
  if (!fits) {
    candidate.ran_out_of_memory = true;
    candidate.strategy->release();
  }
  if (fits && before == Estimate::Basis::guess && candidate.guessed_work > 0) checked_ = &candidate;
  // One that learns nothing more is taken at its word.
  if (candidate.estimate.basis <= before) candidate.estimate.basis = Estimate::Basis::analysis;
}

/// An estimate that is not yet close errs on the low side, so the least one alone needs refining.
Candidate* Ranking::best(const std::function<bool(const Candidate&)>& admits, Estimate::Basis basis,
                         double observed, double limit) {
  for (;;) {
    Candidate* leader = nullptr;
    Candidate* safest = nullptr;
    double lead = limit;
    for (Candidate& candidate : candidates_) {
      if (!candidate.is_available() || !admits(candidate)) continue;
      const double own = score(candidate, observed);
      // A last resort has infinite work, and leads only where there is no limit.
      if (own < lead || (leader == nullptr && lead == infinity))
        std::tie(leader, lead) = std::pair(&candidate, own);
      if (own < quick_work && candidate.estimate.basis < basis &&
          (safest == nullptr || candidate.estimate.strength > safest->estimate.strength))
        safest = &candidate;
    }
    if (leader == nullptr || leader->estimate.basis >= basis) return leader;
    refine(safest != nullptr && checked_ == nullptr ? *safest : *leader);
  }
}

Candidate* Ranking::worth_buying(const Rent& rent) {
  for (;;) {
    Candidate* best = nullptr;
    double least = rent.spent();
    for (Candidate& candidate : candidates_) {
      const Estimate& estimate = candidate.estimate;
      if (!candidate.is_available() || !estimate.keeps_factor || !is_sure(estimate)) continue;
      const double work =
          (price(candidate) + estimate.setup_work + rent.work_under(estimate)) * estimate.risk;
      if (work < least) std::tie(best, least) = std::pair(&candidate, work);
    }
    if (best == nullptr || best->estimate.basis == Estimate::Basis::analysis) return best;
    refine(*best);
  }
}

}  // namespace reschur
