#pragma once

#include <optional>

#include "selection/candidates.hpp"
#include "selection/rent.hpp"

namespace reschur {

/// Of an interior point iteration in which a weaker strategy takes `observed` Krylov iterations.
double predicted_work(const Estimate& estimate, double observed);

/// Compares candidates by their estimates, and has no more of them analysed than the choice needs.
/// All functions are collective.
class Ranking {
 public:
  explicit Ranking(const Options& options);
  /// The candidates refer to its analysis.
  Ranking(const Ranking&) = delete;
  Ranking& operator=(const Ranking&) = delete;

  std::vector<Candidate>& candidates() { return candidates_; }
  const std::vector<Candidate>& candidates() const { return candidates_; }
  void attach(const KktSystem& system, Change change);
  void follow_values(const KktSystem& system);
  void restart();
  const KktSystem& system() const { return analysis_.system(); }
  const Communicator& communicator() const { return system().communicator(); }
  const BoundKinds& bounds() { return analysis_.bounds(); }
  /// Asks all for their estimates again, and forgets who ran out of memory.
  void reset();
  void refine(Candidate& candidate);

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
  /// One that keeps a factor, and would have cost less than that rent, with its analysis and its
  /// first factor. Null if there is none.
  Candidate* worth_buying(const Rent& rent);
  /// The least that its work times its risk is likely to be, with the cost of finding out.
  double least_score(Estimate estimate, double observed) const;
  /// The least that its work can be. A guess may overlook structure that an ordering would find, so
  /// its factor may cost nothing but that ordering.
  double least_work(Estimate estimate) const;

 private:
  double analysis_work(const Estimate& estimate) const;
  double score(const Estimate& estimate, double observed) const;
  void ask(Candidate& candidate) const;

  Options options_;
  KktAnalysis analysis_;
  std::vector<Candidate> candidates_;
};

}  // namespace reschur
