#pragma once

#include "reschur/preconditioners/trials.hpp"
#include "selection/ranking.hpp"

namespace reschur {

/// Gives strategies whose iterations nobody can foretell a try at a solve that has just been done.
/// `so_far` is the work of the run. It lasts for one run.
class Rivals {
 public:
  bool may_try(double so_far) const;

  struct Winner {
    Candidate& candidate;
    Preparation preparation;
    int iterations;
  };
  /// For a solve that took `own` so many iterations. Empty unless an admitted one ends it for
  /// clearly less. Collective.
  std::optional<Winner> try_best(Ranking& ranking, const Estimate& own, int iterations,
                                 double so_far, const std::function<bool(const Candidate&)>& admits,
                                 const Trials::Repeat& repeat);

 private:
  double lost_work_ = 0;
};

}  // namespace reschur
