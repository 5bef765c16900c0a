#include "selection/ranking.hpp"

#include <algorithm>
#include <tuple>

#include "reschur/core/problem.hpp"
#include "reschur/core/ranks/failures.hpp"
#include "reschur/core/stopping.hpp"
#include "selection/structure.hpp"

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
/// A lower bound counts on this share of the usual Krylov iterations.
constexpr double fewest_share = 2.0 / 3;

}  // namespace

double predicted_work(const Estimate& estimate, double observed, double share) {
  const double iterations =
      std::max(share * estimate.iterations, estimate.inherited_share * observed);
  return estimate.setup_work + iterations * estimate.iteration_work;
}

Contest::Contest(const Options& options)
    : options_(options), candidates_(make_candidates(options)) {
  for (Candidate& candidate : candidates_) {
    if (auto* user = dynamic_cast<FindingsUser*>(candidate.strategy.get())) user->share(findings_);
  }
}

double Contest::analysis_work(const Estimate& estimate) const {
  const bool needs_one = estimate.basis != Estimate::Basis::analysis &&
                         estimate.strength >= Estimate::Strength::constraint;
  return needs_one ? analysis_share * schur_iteration_work(*system_) : 0;
}

double Contest::score(const Estimate& estimate, double observed) const {
  const double share = estimate.basis == Estimate::Basis::lower_bound ? fewest_share : 1;
  return (analysis_work(estimate) + predicted_work(estimate, observed, share)) * estimate.risk;
}

double Contest::least_score(Estimate estimate, double observed) const {
  if (estimate.basis == Estimate::Basis::guess) estimate.setup_work /= guess_excess;
  return score(estimate, observed);
}

void Contest::attach(const KktSystem& system, Change change) {
  system_ = &system;
  findings_->attach(system, change == Change::pattern);
  if (change == Change::pattern) {
    guesses_.assign(candidates_.size(), 0);
    trusts_guesses_ = false;
  }
  for (Candidate& candidate : candidates_) candidate.strategy->attach(system, change);
}

void Contest::restart() {
  findings_->restart();
  for (Candidate& candidate : candidates_) candidate.strategy->restart();
}

void Contest::reset() {
  for (Candidate& candidate : candidates_) {
    candidate.ran_out_of_memory = false;
    ask(candidate);
  }
}

void Contest::ask(Candidate& candidate) const {
  candidate.estimate = candidate.strategy->estimate();
  if (system_->communicator().any(candidate.estimate.bytes > options_.resources().memory)) {
    candidate.ran_out_of_memory = true;
    candidate.strategy->release();
  }
}

void Contest::refine(Candidate& candidate) {
  stop_if_asked(options_.resources(), system_->communicator());
  const Estimate::Basis before = candidate.estimate.basis;
  if (before == Estimate::Basis::guess) {
    guesses_[&candidate - candidates_.data()] = candidate.estimate.setup_work;
  }
  const bool fits = fits_in_memory(communicator(), [&] {
    candidate.strategy->refine();
    ask(candidate);
  });
  if (!fits) {
    candidate.ran_out_of_memory = true;
    candidate.strategy->release();
  }
  if (before == Estimate::Basis::guess) {
    const double guess = guesses_[&candidate - candidates_.data()];
    trusts_guesses_ =
        candidate.ran_out_of_memory || guess_excess * candidate.estimate.setup_work > guess;
  }
  // One that learns nothing more is taken at its word.
  if (candidate.estimate.basis <= before) candidate.estimate.basis = Estimate::Basis::analysis;
}

bool Contest::is_available(const Candidate& candidate) const {
  return candidate.estimate.applies && !candidate.ran_out_of_memory;
}

double Contest::guessed_work(const Candidate& candidate) const {
  return guesses_[&candidate - candidates_.data()] * candidate.estimate.risk;
}

Candidate* Contest::best(std::optional<Incumbent> incumbent) {
  const double heavy = heavy_factor * schur_iteration_work(*system_);
  const double observed = incumbent ? incumbent->iterations : 0;
  const auto competes = [&](const Candidate& candidate) {
    return is_available(candidate) &&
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
    const double reach = guess_margin * std::max(lead, rival != nullptr ? guessed_work(*rival) : 0);
    // A rough leader is replaced as soon as it disappoints, so one that is well ahead needs no
    // proof.
    const bool is_on_trial =
        leader != nullptr && leader->estimate.strength <= Estimate::Strength::approximate;
    const auto may_win = [&](const Estimate& estimate) {
      if (is_on_trial && estimate.strength >= Estimate::Strength::constraint)
        return predicted_work(estimate, observed) * estimate.risk < trial_margin * lead;
      if (estimate.basis == Estimate::Basis::lower_bound) return score(estimate, observed) < lead;
      // The same guess is for the same matrix, whose cost the leader's analysis has shown.
      if (leader != nullptr && leader->estimate.setup_work <= heavy &&
          estimate.setup_work == guesses_[leader - candidates_.data()] &&
          estimate.risk > leader->estimate.risk && estimate.setup_work > 0) {
        return false;
      }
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

Candidate* Contest::next_above(const Candidate& candidate, double observed) {
  for (;;) {
    Candidate* next = nullptr;
    for (Candidate& other : candidates_) {
      if (!is_available(other) || other.estimate.strength <= candidate.estimate.strength) continue;
      if (next == nullptr || score(other.estimate, observed) < score(next->estimate, observed))
        next = &other;
    }
    if (next == nullptr || next->estimate.basis != Estimate::Basis::lower_bound) return next;
    refine(*next);
  }
}

}  // namespace reschur
