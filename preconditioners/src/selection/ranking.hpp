#pragma once

#include <functional>

#include "selection/candidates.hpp"
#include "selection/rent.hpp"

namespace reschur {

/// If its Krylov iterations are known beforehand, as those under an exact factor are.
bool is_sure(const Estimate& estimate);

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
  /// Asks all for their estimates again, and forgets how they have fared.
  void reset();
  void refine(Candidate& candidate);

  /// The available one that is admitted and has the least score, once its estimate rests on `basis`
  /// at least. Null if there is none, or if its score would reach `limit`. `observed` are the
  /// Krylov iterations of a weaker one.
  Candidate* best(const std::function<bool(const Candidate&)>& admits, Estimate::Basis basis,
                  double observed, double limit);
  /// One that keeps a factor, and would have cost less than that rent, with its analysis and its
  /// first factor. Null if there is none.
  Candidate* worth_buying(const Rent& rent);

  /// With a set-up that is only guessed at the least that it is likely to be.
  Estimate hoped(const Candidate& candidate) const;
  /// The work of an analysis that is still to come.
  double price(const Candidate& candidate) const;
  /// If some analysis has shown how far off the guesses are.
  bool has_checked_guess() const { return checked_ != nullptr; }

 private:
  double score(const Candidate& candidate, double observed) const;
  void ask(Candidate& candidate) const;

  Options options_;
  KktAnalysis analysis_;
  std::vector<Candidate> candidates_;
  /// The latest whose guess an analysis has replaced.
  const Candidate* checked_ = nullptr;
};

}  // namespace reschur
