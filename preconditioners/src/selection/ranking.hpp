#pragma once

#include <optional>

#include "selection/candidates.hpp"
#include "selection/findings.hpp"

namespace reschur {

/// Of an interior point iteration in which a weaker strategy takes `observed` Krylov iterations, if
/// `share` of the usual ones are needed at least.
double predicted_work(const Estimate& estimate, double observed, double share = 1);

/// Compares candidates by their estimates, and has no more of them analysed than the choice needs.
/// All functions are collective.
class Contest {
 public:
  explicit Contest(const Options& options);

  std::vector<Candidate>& candidates() { return candidates_; }
  void attach(const KktSystem& system, Change change);
  void restart();
  const Communicator& communicator() const { return system_->communicator(); }
  const Structure& structure() { return findings_->structure(); }
  /// Asks all for their estimates again, and forgets who ran out of memory.
  void reset();
  void refine(Candidate& candidate);
  bool is_available(const Candidate& candidate) const;

  /// A strategy that is in use, and the work an iteration that another must stay below.
  struct Incumbent {
    const Candidate* candidate;
    double limit;
    /// Its Krylov iterations in the latest interior point iteration.
    double iterations = 0;
  };
  /// The one with the least work times risk, among those that are stronger than the incumbent if
  /// there is one. Null if none is available.
  Candidate* best(std::optional<Incumbent> incumbent = std::nullopt);
  /// The most promising one that is stronger than `candidate`, which has just taken `observed`
  /// Krylov iterations. It has at least a guess. Null if none is available.
  Candidate* next_above(const Candidate& candidate, double observed);
  /// The least that its work times its risk may turn out to be, with the cost of finding out.
  double least_score(Estimate estimate, double observed) const;
  /// What an analysis that is still to come adds to each iteration of a run.
  double analysis_work(const Estimate& estimate) const;
  /// If an analysis has borne out one guess, so that the others can be trusted too.
  bool trusts_guesses() const { return trusts_guesses_; }

 private:
  double score(const Estimate& estimate, double observed) const;
  void ask(Candidate& candidate) const;
  double guessed_work(const Candidate& candidate) const;

  Options options_;
  std::vector<Candidate> candidates_;
  std::shared_ptr<Findings> findings_ = std::make_shared<Findings>();
  const KktSystem* system_ = nullptr;
  /// Each candidate's work before it was analysed; 0 if it made no guess.
  std::vector<double> guesses_;
  bool trusts_guesses_ = false;
};

}  // namespace reschur
