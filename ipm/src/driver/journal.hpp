#pragma once

#include "checks/measures.hpp"
#include "reschur/core/machine.hpp"
#include "reschur/ipm/solver.hpp"
#include "reschur/krylov/kkt_solver.hpp"

namespace reschur {

/// Keeps a solve's iterations, notes and totals, and shows them to its observer. Collective.
class Journal {
 public:
  /// It writes into `result`, whose memory it uses again.
  Journal(const Communicator& communicator, Observer& observer, const Stopwatch& stopwatch,
          double sense, Result& result);

  /// −1 if the user maximises, and the model is the negation.
  double sense() const { return sense_; }
  /// After an iteration.
  void record(const Measures& measures, double mu, const KktReport& report, std::string_view phase);
  /// Counts work done since then as part of that iteration.
  void add_work(const KktReport& report);
  /// The root's text counts.
  void note(std::string_view text);
  /// For work that has led to no iterate.
  void add_totals(const KktReport& report);
  void count_newton_step() { ++result_.newton_steps; }
  void set_rung(Rung rung) { result_.rung = rung; }
  const Result::Totals& totals() const { return result_.totals; }
  /// Before the first iteration, shows the activity to the observer every few seconds, on one rank.
  /// Those notes depend on the clock, and are not kept.
  void show_progress();
  const char* activity() const { return activity_; }
  void set_activity(const char* activity) { activity_ = activity; }

  /// The number of the latest iteration; −1 before the starting point.
  int iteration() const { return static_cast<int>(result_.iterations.size()) - 1; }
  /// If the latest few that had a system to solve each made a complete factor.
  bool has_own_factors() const;
  /// A result that lacks only its status and point.
  Result& close();

 private:
  Communicator communicator_;
  Observer& observer_;
  const Stopwatch& stopwatch_;
  double sense_;
  Result& result_;
  /// Any further ones are left from an earlier solve.
  std::size_t notes_ = 0;
  const char* activity_ = "checking that Q is convex";
  double shown_at_ = 0;
};

}  // namespace reschur
