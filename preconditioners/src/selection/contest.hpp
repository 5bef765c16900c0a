#pragma once

#include <optional>

#include "selection/candidates.hpp"

namespace reschur {

/// Compares candidates by their estimates, and has no more of them analysed than the choice needs.
/// All functions are collective.
class Contest {
 public:
  explicit Contest(const Options& options)
      : options_(options), candidates_(make_candidates(options)) {}

  std::vector<Candidate>& candidates() { return candidates_; }
  void attach(const KktSystem& system, Change change);
  /// Asks all for their estimates again, and forgets who ran out of memory.
  void reset();
  void refine(Candidate& candidate);
  bool is_available(const Candidate& candidate) const;

  /// A strategy that is in use, and the work an iteration that another must stay below.
  struct Incumbent {
    const Candidate* candidate;
    double limit;
  };
  /// The one with the least work times risk, among those that are stronger than the incumbent if
  /// there is one. Null if none is available.
  Candidate* best(std::optional<Incumbent> incumbent = std::nullopt);
  /// The weakest available one that is stronger than `candidate`, or null.
  Candidate* next_above(const Candidate& candidate);

 private:
  void ask(Candidate& candidate) const;
  double guessed_work(const Candidate& candidate) const;

  Options options_;
  std::vector<Candidate> candidates_;
  const KktSystem* system_ = nullptr;
  /// Each candidate's work before it was analysed; 0 if it made no guess.
  std::vector<double> guesses_;
};

}  // namespace reschur
