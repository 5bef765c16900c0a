#include "selection/contest.hpp"

#include <algorithm>
#include <tuple>

#include "reschur/core/problem.hpp"
#include "selection/structure.hpp"

namespace reschur {
namespace {

/// An ordering costs about a hundred Krylov iterations, and more the more the factor fills in. A
/// factor that is guessed to cost less than this many is quick to analyse.
constexpr double heavy_factor = 500;
/// Guesses from the same search err alike, and mostly upwards. A heavy factor is analysed only if
/// its guess is within this factor of the leader's guess or work.
constexpr double guess_margin = 4.0 / 3;

double score(const Estimate& estimate) { return estimate.work() * estimate.risk; }

}  // namespace

void Contest::attach(const KktSystem& system, Change change) {
  system_ = &system;
  if (change == Change::pattern) guesses_.assign(candidates_.size(), 0);
  for (Candidate& candidate : candidates_) candidate.strategy->attach(system, change);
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
  const Estimate::Basis before = candidate.estimate.basis;
  if (before == Estimate::Basis::guess) {
    guesses_[&candidate - candidates_.data()] = candidate.estimate.setup_work;
  }
  try {
    candidate.strategy->refine();
    ask(candidate);
  } catch (const std::bad_alloc&) {
    candidate.ran_out_of_memory = true;
    candidate.strategy->release();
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
      if (score(candidate.estimate) < lead || (leader == nullptr && lead == infinity)) {
        leader = &candidate;
        lead = score(candidate.estimate);
      }
    }
    const Candidate* rival = leader != nullptr ? leader
                             : incumbent       ? incumbent->candidate
                                               : nullptr;
    const double reach = guess_margin * std::max(lead, rival != nullptr ? guessed_work(*rival) : 0);
    const auto may_win = [&](const Estimate& estimate) {
      if (estimate.basis == Estimate::Basis::lower_bound) return score(estimate) < lead;
      return estimate.setup_work <= heavy || estimate.setup_work * estimate.risk <= reach;
    };
    // Light factors go first, and among those the strongest, which wins most ties.
    const auto order = [&](const Estimate& estimate) {
      return std::tuple(std::max(estimate.setup_work, heavy), -static_cast<int>(estimate.strength));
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

Candidate* Contest::next_above(const Candidate& candidate) {
  Candidate* next = nullptr;
  const auto order = [](const Estimate& estimate) {
    return std::tuple(estimate.strength, score(estimate));
  };
  for (Candidate& other : candidates_) {
    if (!is_available(other) || other.estimate.strength <= candidate.estimate.strength) continue;
    if (next == nullptr || order(other.estimate) < order(next->estimate)) next = &other;
  }
  return next;
}

}  // namespace reschur
