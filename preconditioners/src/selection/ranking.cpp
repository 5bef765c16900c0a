#include "selection/ranking.hpp"

#include <algorithm>
#include <tuple>

#include "reschur/core/problem.hpp"
#include "reschur/core/ranks/failures.hpp"
#include "reschur/core/stopping.hpp"
#include "reschur/preconditioners/cost_model.hpp"

namespace reschur {
namespace {

/// In Krylov iterations. An ordering costs a few hundred, which is this many in each iteration of a
/// run. A rival that costs less than that is therefore not worth analysing against.
constexpr double analysis_share = 20;
/// It costs more the more the factor fills in. One that is guessed to cost less than this many is
/// quick to analyse.
constexpr double heavy_factor = 500;
/// Guesses from the same search err alike. A heavy factor is analysed only if its guess is within
/// this factor of the leader's guess or work.
constexpr double guess_margin = 4.0 / 3;
/// In nominal seconds. Below this, an analysis takes less than looking at the other candidates
/// could save.
constexpr double quick_work = 0.01;
/// A guess can be too high by this factor.
constexpr double guess_excess = 3;
/// A rough strategy is tried without an analysis if the factors are guessed to be this much dearer.
constexpr double trial_margin = 2;
/// Ordering a factor that fills in heavily takes up to a fifth of the time of making it, which is
/// this share for each iteration of a run. But no ordering takes more than ten usual ones.
constexpr double ordering_share = 0.2 / expected_factorizations;
constexpr double slowest_ordering = 10;

}  // namespace

double predicted_work(const Estimate& estimate, double observed) {
  const double iterations = std::max(estimate.iterations, estimate.inherited_share * observed);
  return estimate.setup_work + iterations * estimate.iteration_work;
}

Ranking::Ranking(const Options& options)
    : options_(options), candidates_(make_candidates(options)) {
  for (Candidate& candidate : candidates_) candidate.strategy->use_analysis(analysis_);
}

/// What an analysis that is still to come adds to each iteration of a run.
double Ranking::analysis_work(const Estimate& estimate) const {
  const bool needs_one = estimate.basis != Estimate::Basis::analysis &&
                         estimate.strength >= Estimate::Strength::constraint;
  return needs_one ? analysis_share * schur_iteration_work(analysis_.system()) : 0;
}

double Ranking::score(const Estimate& estimate, double observed) const {
  return (analysis_work(estimate) + predicted_work(estimate, observed)) * estimate.risk;
}

double Ranking::least_score(Estimate estimate, double observed) const {
  if (estimate.basis == Estimate::Basis::guess) estimate.setup_work /= guess_excess;
  return score(estimate, observed);
}

double Ranking::least_work(Estimate estimate) const {
  if (estimate.basis != Estimate::Basis::analysis) {
    const double usual = analysis_work(estimate);
    estimate.setup_work =
        std::clamp(ordering_share * estimate.setup_work, usual, slowest_ordering * usual);
  }
  return estimate.work();
}

void Ranking::attach(const KktSystem& system, Change change) {
  analysis_.attach(system, change);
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
    candidate.ran_out_of_memory = false;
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
  // One that learns nothing more is taken at its word.
  if (candidate.estimate.basis <= before) candidate.estimate.basis = Estimate::Basis::analysis;
}

Candidate* Ranking::best(std::optional<Incumbent> incumbent) {
  const double heavy = heavy_factor * schur_iteration_work(analysis_.system());
  const double observed = incumbent ? incumbent->iterations : 0;
  const auto competes = [&](const Candidate& candidate) {
    return candidate.is_available() &&
           (!incumbent || candidate.estimate.strength > incumbent->candidate->estimate.strength);
  };
  for (;;) {
    Candidate* leader = nullptr;
    double lead = infinity;
    if (incumbent) lead = incumbent->limit;
    for (Candidate& candidate : candidates_) {
      if (!competes(candidate) || candidate.estimate.basis != Estimate::Basis::analysis) continue;
      // A last resort has infinite work, and leads only where there is no limit.
      if (score(candidate.estimate, observed) < lead || (leader == nullptr && lead == infinity)) {
        leader = &candidate;
        lead = score(candidate.estimate, observed);
      }
    }
    const Candidate* rival = leader != nullptr ? leader
                             : incumbent       ? incumbent->candidate
                                               : nullptr;
    const double guessed = rival != nullptr ? rival->guessed_work * rival->estimate.risk : 0;
    const double reach = guess_margin * std::max(lead, guessed);
    // A rough leader is replaced as soon as it disappoints, so one that is well ahead needs no
    // proof.
    const bool leader_is_rough =
        leader != nullptr && leader->estimate.strength <= Estimate::Strength::approximate;
    const auto may_win = [&](const Estimate& estimate) {
      if (leader_is_rough && estimate.strength >= Estimate::Strength::constraint)
        return predicted_work(estimate, observed) * estimate.risk < trial_margin * lead;
      if (estimate.basis == Estimate::Basis::lower_bound) return score(estimate, observed) < lead;
      // The same guess is for the same matrix, whose light factor leaves a riskier rival no gain.
      if (leader != nullptr && guessed > 0 && estimate.setup_work == leader->guessed_work &&
          leader->estimate.setup_work <= heavy && estimate.risk > leader->estimate.risk)
        return false;
      return estimate.setup_work <= heavy ? least_score(estimate, observed) < lead
                                          : estimate.setup_work * estimate.risk <= reach;
    };
    // The most promising goes first. Among light factors that is the strongest, which wins most
    // ties.
    const auto order = [&](const Estimate& estimate) {
      return std::tuple(std::max(score(estimate, observed), quick_work),
                        -static_cast<int>(estimate.strength));
    };
    Candidate* next = nullptr;
    for (Candidate& candidate : candidates_) {
      const Estimate& estimate = candidate.estimate;
      if (!competes(candidate) || estimate.basis == Estimate::Basis::analysis || !may_win(estimate))
        continue;
      if (next == nullptr || order(estimate) < order(next->estimate)) next = &candidate;
    }
    if (next == nullptr) return leader;
    refine(*next);
  }
}

Candidate* Ranking::next_above(const Candidate& candidate, double observed) {
  for (;;) {
    Candidate* next = nullptr;
    for (Candidate& other : candidates_) {
      if (!other.is_available() || other.estimate.strength <= candidate.estimate.strength) continue;
      if (next == nullptr || score(other.estimate, observed) < score(next->estimate, observed))
        next = &other;
    }
    if (next == nullptr || next->estimate.basis != Estimate::Basis::lower_bound) return next;
    refine(*next);
  }
}

Candidate* Ranking::worth_buying(const Rent& rent) {
  for (;;) {
    Candidate* best = nullptr;
    double least = rent.spent();
    for (Candidate& candidate : candidates_) {
      const Estimate& estimate = candidate.estimate;
      if (!candidate.is_available() || !estimate.keeps_factor ||
          estimate.iterations > direct_iterations)
        continue;
      const double price = estimate.setup_work + expected_factorizations * analysis_work(estimate);
      const double work = (price + rent.work_under(estimate)) * estimate.risk;
      if (work < least) std::tie(best, least) = std::pair(&candidate, work);
    }
    if (best == nullptr || best->estimate.basis == Estimate::Basis::analysis) return best;
    refine(*best);
  }
}

}  // namespace reschur
